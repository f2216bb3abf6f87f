package api

import "time"

// Operations before a sign-in.
var (
	Welcome = declare[None, WelcomeReply]("welcome", Reads, "Say what the sign-in screen shows", Public).with(AnyMachine | WorksOffline)
	// RecoverAdmin is taken only from the ISM's own machine.
	RecoverAdmin = declare[RecoverAdminRequest, None]("recover.admin", Writes, "Let an administrator back in, by the recovery key", Public)
)

// Operations on second factors. A login session that must first enrol one may use the first two.
var (
	MFAEnroll = declare[OneTimeCode, Enrollment]("mfa.enroll", Writes, "Start enrolling a second factor; replacing one takes a code of it", SignedIn).
			with(BeforeSecondFactor)
	MFAConfirm = declare[OneTimeCode, RecoveryCodes]("mfa.confirm", Writes, "Finish enrolling a second factor, with its first code", SignedIn).
			with(BeforeSecondFactor)
	MFARenew = declare[OneTimeCode, RecoveryCodes]("mfa.renew", Writes, "Replace one's own recovery codes", SignedIn)
	MFAReset = declare[Named, None]("mfa.reset", Writes, "Take a user's second factor away", RightUsers)
)

// Operations on newcomers' requests for an account.
var (
	RequestAdd     = declare[NewAccountRequest, RequestRef]("request.add", Writes, "Ask for an account", Public).with(ChecksSecret)
	RequestList    = declare[None, List[AccountRequest]]("request.list", Reads, "List the requests for an account, oldest first", RightUsers)
	RequestApprove = declare[RequestApproval, UserInfo]("request.approve", Writes, "Turn a request into an account", RightUsers)
	RequestDecline = declare[RequestRef, None]("request.decline", Writes, "Throw a request for an account away", RightUsers)
)

// A WelcomeReply is what anybody may know before signing in.
type WelcomeReply struct {
	Notice          string `json:"notice,omitempty"` // the conditions of use
	AccountRequests bool   `json:"account_requests,omitempty"`
	// Station is the enrolled station that the caller is at, if any.
	Station string `json:"station,omitempty"`
	// Refusal says why nobody can sign in at the caller's machine. IsStationRefusal holds for it.
	Refusal *Error `json:"refusal,omitempty"`
	// Offline is set by a station that answers in the ISM's place.
	Offline bool `json:"offline,omitempty"`
}

// NeedsCode reports whether err refuses a sign-in whose password was right, for
// want of a good one-time code.
func NeedsCode(err error) bool {
	if !Is(err, NotSignedIn) {
		return false
	}
	field := AsError(err).Field
	return len(field) == 1 && field[0] == "code"
}

// SignInNews is what a user is told once, after signing in.
type SignInNews struct {
	// Last is the sign-in before this one, and Failures counts those refused since.
	Last        Attempt `json:"last,omitzero"`
	Failures    int     `json:"failures,omitempty"`
	LastFailure Attempt `json:"last_failure,omitzero"`
	// WeakPassword says why the password would not be taken as a new one.
	WeakPassword string `json:"weak_password,omitempty"`
	// PasswordExpires is set in the password's last two weeks.
	PasswordExpires time.Time `json:"password_expires,omitzero"`
	// RecoveryCodesLeft is set if this sign-in used one up.
	RecoveryCodesLeft *int `json:"recovery_codes_left,omitempty"`
	// AccountRequests counts those that wait for this user's decision.
	AccountRequests int `json:"account_requests,omitempty"`
}

// An Attempt says when and where somebody tried to sign in.
type Attempt struct {
	Time    time.Time `json:"time"`
	Station string    `json:"station,omitempty"`
	IP      string    `json:"ip,omitempty"`
}

// A OneTimeCode is six digits from an authenticator, or a recovery code.
type OneTimeCode struct {
	Code string `json:"code,omitempty"`
}

// An Enrollment is a new key for an authenticator (RFC 6238: SHA-1, six digits,
// 30 seconds). It counts once MFAConfirm has had a code of it, within an hour.
type Enrollment struct {
	Key string `json:"key"` // base32
	URI string `json:"uri"` // otpauth://
	// ShortURI has the same key under a label cut to fit a QR code of 33 modules.
	ShortURI string `json:"short_uri"`
}

// RecoveryCodes each stand in for a one-time code once. They are never shown again.
type RecoveryCodes struct {
	Codes []string `json:"recovery_codes"`
}

// A RecoverAdminRequest gives an administrator a new password, and takes away
// their second factor and whatever locks their account.
type RecoverAdminRequest struct {
	Name        string `json:"name"`
	Password    string `json:"password"`
	RecoveryKey string `json:"recovery_key"`
}

// An Applicant is what newcomers say of themselves. Nothing of it is verified.
type Applicant struct {
	Name       string `json:"name"`
	FullName   string `json:"full_name"`
	Email      string `json:"email,omitempty"`
	Department string `json:"department,omitempty"`
	Note       string `json:"note,omitempty"`
}

// A NewAccountRequest is answered alike whether or not its name is taken.
type NewAccountRequest struct {
	Applicant
	Password string `json:"password"`
}

// A RequestRef names a request for an account.
type RequestRef struct {
	// Reference is told to the newcomer alone, so it shows an administrator whose request it is.
	Reference string `json:"reference"`
}

// An AccountRequest waits for an administrator.
type AccountRequest struct {
	RequestRef
	Applicant
	Attempt
	Taken bool `json:"taken,omitempty"` // a user has the name
	// Roles would follow by themselves from the details, through auto rules. PowerRoles are
	// those automatic roles that give administrative power, which an approval must name.
	Roles      []string `json:"roles,omitempty"`
	PowerRoles []string `json:"power_roles,omitempty"`
}

// A RequestApproval adds the account, with the password that its user chose.
type RequestApproval struct {
	RequestRef
	Name  string   `json:"name,omitempty"` // in place of the one asked for
	Roles []string `json:"roles,omitempty"`
}
