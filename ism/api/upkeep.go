package api

import "time"

// Operations on the store as a whole. Backup and StoreExamine count their progress
// in audit records, and KeyRotate in records of any kind. Only Backup yields bytes.
var (
	Backup       = declare[None, Download[Snapshot]]("backup", Writes, "Take a sealed backup, which the recovery key opens", RightSystem)
	BackupSaved  = declare[SavedBackup, None]("backup.saved", Writes, "Record that a backup reached its file", RightSystem)
	StoreExamine = declare[None, Download[Snapshot]]("store.examine", Writes, "Open every record and follow the audit chain", RightSystem)
	KeyRotate    = declare[None, Download[Rotation]]("key.rotate", Writes, "Seal every record with a new data key, or finish doing so", RightSystem)
	Upkeep       = declare[UpkeepRequest, UpkeepReport]("upkeep", Reads, "Report what needs an administrator's care", RightSystem)
)

// A Snapshot describes the whole store at one moment, every record of which was checked.
type Snapshot struct {
	Records uint64 `json:"records"`
	// Seq, Hash and Time are those of the audit trail's last record.
	Seq  uint64    `json:"seq"`
	Hash string    `json:"hash"`
	Time time.Time `json:"time"`
}

// A SavedBackup is a backup in its file.
type SavedBackup struct {
	Snapshot
	File   string `json:"file"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// A Rotation is a finished change of the data key.
type Rotation struct {
	Version  uint32 `json:"version"`  // of the one data key left
	Resealed uint64 `json:"resealed"` // records, by this call
	Resumed  bool   `json:"resumed"`  // an earlier call began it
}

// An UpkeepRequest names the system whose programs to list, as Go's GOOS does.
type UpkeepRequest struct {
	System string `json:"system"`
}

// An UpkeepReport holds the facts that `icp doctor` and the panel judge.
type UpkeepReport struct {
	Now time.Time `json:"now"` // by the ISM's clock
	// LastBackup is nil if none has been saved.
	LastBackup *SavedBackup `json:"last_backup,omitempty"`
	KeyVersion uint32       `json:"key_version"`
	Rotating   bool         `json:"rotating"` // a rotation is under way, or was interrupted
	// Administrators counts those who can sign in and whose role has no end, up to two.
	Administrators int             `json:"administrators"`
	Programs       []NeededProgram `json:"programs"`
	MissingValues  []ConfigRef     `json:"missing_values"`
	// PlainSecrets say where an application seems to have a password typed into it. They never hold the password.
	PlainSecrets []string `json:"plain_secrets,omitempty"`
	// Stations are those that are enrolled or expired.
	Stations       []Station `json:"stations,omitempty"`
	RequireStation bool      `json:"require_station"`
	// Unreviewed are the IDs of the emergency access that has ended and has no review.
	Unreviewed []string `json:"unreviewed,omitempty"`
	// Loss says that the store has gone back in the last week, and how far it had come.
	Loss string `json:"loss,omitempty"`
	// LowDisk says that the store's disk is nearly full.
	LowDisk string `json:"low_disk,omitempty"`
	// AuditingAdmins are the administrators who can read the audit trail, unless nobody else can.
	AuditingAdmins []string `json:"auditing_admins,omitempty"`
	// HasDirectory says that a company directory is set, and DirectoryProblems what its last sync could not do.
	HasDirectory      bool     `json:"has_directory,omitempty"`
	DirectoryProblems []string `json:"directory_problems,omitempty"`
}

// A NeededProgram is a file that an application runs.
type NeededProgram struct {
	App     string `json:"app"`
	Program string `json:"program"`
	Dir     string `json:"dir,omitempty"`
	// SearchPath is the application's own PATH, if it sets one.
	SearchPath string `json:"search_path,omitempty"`
}
