package directory

import (
	"errors"
	"regexp"

	"github.com/go-ldap/ldap/v3"
)

// A Refusal says that the directory refused a sign-in.
type Refusal struct {
	Reason string
	// RightPassword says that the password was not the cause, so its user may be told Reason.
	RightPassword bool

	bar string // set if it means that the account is disabled or expired
}

func (r *Refusal) Error() string { return r.Reason }

// ErrBindPassword says that the password of bind_dn is wrong. Each further try brings that account nearer to a lock-out.
var ErrBindPassword = errors.New("it answers invalid credentials")

// A BindRefusal says that bind_dn cannot sign in. Other servers would say the same, so they are not asked.
type BindRefusal struct{ Cause error }

func (r *BindRefusal) Error() string {
	return "bind_dn cannot sign in with directory_password: " + r.Cause.Error()
}

func (r *BindRefusal) Unwrap() error { return r.Cause }

const lockedOut = "locked out in the directory"

// subCode finds the reason that Active Directory adds to a refused bind.
var subCode = regexp.MustCompile(`, data ([0-9a-f]{1,8}),`)

// causeOf returns the cause that Active Directory gives for a refused bind, or nil if it gives none but the password.
func causeOf(err error) *Refusal {
	found := subCode.FindStringSubmatch(err.Error())
	if found == nil {
		return nil
	}
	switch code := found[1]; code {
	case "52e", "525": // a wrong password, or no such user
		return nil
	// Anybody can get the next two, so they must not tell a stranger that the name exists.
	case "775":
		return &Refusal{Reason: "the account is " + lockedOut}
	case "52f":
		return &Refusal{Reason: "the directory restricts how the account signs in, as for a member of Protected Users"}
	case "530":
		return &Refusal{Reason: "the directory does not allow it at this time", RightPassword: true}
	case "531":
		return &Refusal{Reason: "the directory does not allow it from the ISM's machine", RightPassword: true}
	case "532":
		return &Refusal{Reason: "the password has expired in the directory", RightPassword: true}
	case "773":
		return &Refusal{Reason: "the password must first be changed in the directory", RightPassword: true}
	case "533":
		return &Refusal{Reason: "the account is " + disabled, RightPassword: true, bar: disabled}
	case "701":
		return &Refusal{Reason: "the account is " + expired, RightPassword: true, bar: expired}
	default:
		return &Refusal{Reason: "the directory refused the account, with its code " + code}
	}
}

// refusalOf tells a user's refused bind from a failed one.
func refusalOf(err error) error {
	switch cause := causeOf(err); {
	case !ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInappropriateAuthentication,
		ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultConstraintViolation, ldap.LDAPResultInsufficientAccessRights):
		return err
	case cause != nil:
		return cause
	case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
		return &Refusal{Reason: "the directory refused the password"}
	}
	return &Refusal{Reason: "the directory refused the account: " + readableError(err).Error()}
}

// bindRefusalOf is refusalOf for bind_dn, and takes nil too.
func bindRefusalOf(err error) error {
	switch {
	case err == nil:
		return nil
	case !ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
		return errors.New((&BindRefusal{readableError(err)}).Error()) // another server may do better
	case causeOf(err) != nil:
		return &BindRefusal{errors.New(causeOf(err).Reason)}
	}
	return &BindRefusal{ErrBindPassword}
}
