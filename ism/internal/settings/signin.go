package settings

import (
	"strings"
	"time"
	"unicode/utf8"

	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
)

const (
	profileNIST = "nist" // SP 800-63B-4
	profileNERC = "nerc" // CIP-007

	maxHistory        = 24
	maxBlocklistBytes = 64 << 10 // every command reads the settings
	maxNoticeLength   = 2000
)

// signInSettings are the settings that concern signing in.
type signInSettings struct {
	PasswordProfile string `json:"password_profile"`
	passwordProfile
	PasswordBlocklist wordList  `json:"password_blocklist"`
	SecondFactorRoles wordList  `json:"second_factor_roles"`
	LockOutAfter      int       `json:"lockout_after"`
	LockOutTime       Duration  `json:"lockout_time"`
	NeverLockedOut    wordList  `json:"lockout_exempt_roles"`
	MaxSessions       int       `json:"max_sessions"`
	UseNotice         string    `json:"use_notice"`
	AccountRequests   bool      `json:"account_requests"`
	Directory         Directory `json:"directory"` // it has a screen of its own, and so no row
}

// A passwordProfile holds the settings whose defaults follow password_profile.
type passwordProfile struct {
	PasswordMinLength         int      `json:"password_min_length"`
	PasswordMinLengthWithCode int      `json:"password_min_length_with_code"`
	PasswordClasses           int      `json:"password_classes"`
	PasswordRefuseCommon      bool     `json:"password_refuse_common"`
	PasswordMaxAge            lifetime `json:"password_max_age"`
	PasswordHistory           int      `json:"password_history"`
}

func profileNamed(name string) passwordProfile {
	if name == profileNERC {
		const fifteenMonths = 450 * 24 * time.Hour // no 15 calendar months are shorter
		return passwordProfile{PasswordMinLength: 8, PasswordMinLengthWithCode: 8, PasswordClasses: 3, PasswordMaxAge: lifetime{Duration{fifteenMonths}}, PasswordHistory: 4}
	}
	return passwordProfile{PasswordMinLength: 15, PasswordMinLengthWithCode: 8, PasswordRefuseCommon: true}
}

func defaultSignInSettings() signInSettings {
	return signInSettings{
		PasswordProfile: profileNIST, passwordProfile: profileNamed(profileNIST),
		LockOutAfter: 5, LockOutTime: Duration{15 * time.Minute},
	}
}

// DefaultsFor returns the defaults under the password profile that values name.
func DefaultsFor(values map[string]api.Value) Settings {
	set := Default()
	set.passwordProfile = profileNamed(strings.ToLower(values["password_profile"].String()))
	return set
}

func signInHelp() []api.Setting {
	return []api.Setting{
		{Key: "max_sessions", Title: "Sessions at once", Unit: "sessions", Help: "A user's sign-in past this many ends their least used login session. Its programs keep running. 0 is no limit."},
		{Key: "use_notice", Title: "Use notice", Help: "Shown to everybody before they sign in."},
		{Key: "account_requests", Title: "Account requests", Help: "Let newcomers ask for an account at the sign-in screen. It is none until an administrator approves it."},
		{Key: "second_factor_roles", Title: "Second factor required", Help: "The roles whose holders must use one-time codes, between commas. Others may if they like."},
		{Key: "lockout_after", Title: "Lock-out after", Unit: "failures", Help: "How many wrong passwords or codes in a row lock a name out, from 3 to 100."},
		{Key: "lockout_time", Title: "Lock-out time", Help: "How long a lock-out lasts, such as 15m. Programs keep running."},
		{Key: "lockout_exempt_roles", Title: "Never locked out", Help: "The roles whose holders are only slowed, between commas, so that guessing cannot shut out the control room."},
		{Key: "password_profile", Title: "Password profile", Choices: []string{profileNIST, profileNERC},
			Help: "nist is NIST SP 800-63B-4: long, and not common. nerc is NERC CIP-007: mixed, and changed within 15 months. It sets the defaults of the next six."},
		{Key: "password_min_length", Title: "Password length", Unit: "characters", Help: "The fewest characters in a new password, from 8 to 64."},
		{Key: "password_min_length_with_code", Title: "Password length with a second factor", Unit: "characters", Help: "The same, for a user who has enrolled a second factor."},
		{Key: "password_classes", Title: "Kinds of character", Unit: "kinds", Help: "How many of capitals, small letters, digits and symbols a new password must mix, from 0 to 4."},
		{Key: "password_refuse_common", Title: "Refuse common passwords", Help: "Refuse one that is mostly common words, repeats, sequences, keyboard walks or the user's name."},
		{Key: "password_max_age", Title: "Password age", Help: "A password must be changed after this long, such as 365d, or never."},
		{Key: "password_history", Title: "Password history", Unit: "passwords", Help: "How many earlier passwords cannot be chosen again, from 0 to 24."},
		{Key: "password_blocklist", Title: "Blocked words", Help: "Words that make a poor password here, between commas: the plant's name, its river, its town."},
	}
}

// checkSignIn says what is out of range.
func (s signInSettings) checkSignIn() *api.Error {
	for _, r := range []struct {
		key                string
		value, least, most int
	}{
		{"password_min_length", s.PasswordMinLength, 8, 64}, {"password_min_length_with_code", s.PasswordMinLengthWithCode, 8, 64},
		{"password_classes", s.PasswordClasses, 0, 4}, {"password_history", s.PasswordHistory, 0, maxHistory},
		{"lockout_after", s.LockOutAfter, 3, 100}, {"max_sessions", s.MaxSessions, 0, 1000},
	} {
		if r.value < r.least || r.value > r.most {
			return api.NewError(api.Invalid, "settings.out_of_range", "%s must be from %d to %d", r.key, r.least, r.most).At(r.key)
		}
	}
	switch {
	case !strings.EqualFold(s.PasswordProfile, profileNIST) && !strings.EqualFold(s.PasswordProfile, profileNERC):
		return api.NewError(api.Invalid, "settings.password_profile",
			"password_profile is %s or %s, not %.64q", profileNIST, profileNERC, s.PasswordProfile).At("password_profile")
	case len(strings.Join(s.PasswordBlocklist, ",")) > maxBlocklistBytes:
		return api.NewError(api.Invalid, "settings.password_blocklist_longer_than_kib",
			"password_blocklist is longer than %d KiB", maxBlocklistBytes>>10).At("password_blocklist")
	case utf8.RuneCountInString(s.UseNotice) > maxNoticeLength:
		return api.NewError(api.Invalid, "settings.use_notice_longer_than_characters",
			"use_notice is longer than %d characters", maxNoticeLength).At("use_notice")
	}
	if err := s.Directory.Check(); err != nil {
		return err.At(api.DirectorySetting)
	}
	return nil
}

// PasswordRules returns what a new password of u must meet.
func (s Settings) PasswordRules(u *api.User, hasSecondFactor bool) authn.Rules {
	mailbox, _, _ := strings.Cut(u.Email, "@")
	rules := authn.Rules{
		MinLength: s.PasswordMinLength, Classes: s.PasswordClasses, RefuseCommon: s.PasswordRefuseCommon,
		Own: []string{u.Name, u.FullName, u.Email, mailbox}, Blocked: s.PasswordBlocklist,
	}
	if hasSecondFactor {
		rules.MinLength = min(rules.MinLength, s.PasswordMinLengthWithCode)
	}
	return rules
}
