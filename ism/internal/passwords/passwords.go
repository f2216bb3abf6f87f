// Package passwords owns what proves who somebody is: passwords, second factors, and the counts of failures
// that lock a name out. Other subjects use it to ask for a password again.
// It may import the gate, sessions and dirsync.
//
// Checking a password takes two steps. Outside any transaction, a Prove method does the slow work and gives
// nothing away. Inside one, an Accept function judges the proof and counts a failure. So guesses that are
// sent all at once are limited like any others.
package passwords

import (
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/authn"
	"github.com/icp/icp/ism/internal/dirsync"
	"github.com/icp/icp/ism/internal/gate"
)

// Subject is the passwords' part of the ISM.
type Subject struct {
	waiver           gate.Waiver
	hasher           authn.Hasher
	dirsync          *dirsync.Subject
	checkRecoveryKey func(r *gate.Read, typed string) error
}

// New returns the subject. CheckRecoveryKey refuses any text but the store's recovery key.
func New(waiver gate.Waiver, hasher authn.Hasher, dir *dirsync.Subject, checkRecoveryKey func(*gate.Read, string) error) *Subject {
	return &Subject{waiver, hasher, dir, checkRecoveryKey}
}

// Handlers returns the operations on passwords and second factors.
func (sub *Subject) Handlers() []gate.Handler {
	return []gate.Handler{
		gate.Prepared(api.Passwd, sub.proveChange, changeOwn),
		gate.Prepared(api.UserPasswd, sub.hashReset, reset),
		gate.Prepared(api.RecoverAdmin, sub.hashRecovered, sub.recoverAdmin),
		gate.Writes(api.MFAEnroll, enroll),
		gate.Writes(api.MFAConfirm, confirmEnrollment),
		gate.Writes(api.MFARenew, renewRecoveryCodes),
		gate.Writes(api.MFAReset, resetSecondFactor),
	}
}

// Changed deletes the sign-ins of removed users. Failures are counted by the name typed, so they follow no rename.
func (*Subject) Changed(w *gate.Write, all gate.Unscoped, d gate.Diff) {
	for _, a := range gate.Removed(d.Users) {
		signInTable.Delete(w, all.Anybody(), &SignIns{userID: a.ID})
	}
}

// Restored has nothing to do: the passwords and second factors of the backup are the only ones that users can
// have then.
func (*Subject) Restored(*gate.Write, gate.Unscoped) {}

// Expire forgets old failures.
func (*Subject) Expire(w *gate.Write, all gate.Unscoped) {
	failureTable.DeleteIf(w, all, func(f *failures) bool { return f.Forgotten(w.Now) })
}
