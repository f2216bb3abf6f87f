package stations

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"encoding/hex"
	"strings"
	"time"
	"unicode"

	"github.com/icp/icp/internal/policy/lockout"
	"github.com/icp/icp/internal/text/names"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ism/internal/gate"
	"github.com/icp/icp/ism/internal/nilsafe"
	"github.com/icp/icp/ism/internal/settings"
)

var (
	// stationCodeTable leads from the hash of a one-time code to its station.
	stationCodeTable = gate.NewTable[api.Named, gate.Plant]("sc/")
	// codeFailureTable counts wrong codes, by address.
	codeFailureTable = gate.NewTable[lockout.Failures, gate.Plant]("sf/")
)

const (
	stationCodeLife = 24 * time.Hour
	wrongCodesLimit = 10
	wrongCodesWait  = 15 * time.Minute
)

// issueCode returns 80 random bits in Crockford's alphabet, which is easy to read aloud. It voids the
// station's earlier code.
func issueCode(w *gate.Write, plant gate.Plant, st *station) string {
	voidCode(w, plant, st)
	var bits [10]byte
	_, _ = rand.Read(bits[:]) // it does not fail
	text := base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ").EncodeToString(bits[:])
	st.Code, st.CodeExpires = hashStationCode(text), w.Now.Add(stationCodeLife).UTC().Truncate(time.Second)
	stationCodeTable.Put(w, plant, st.Code, &api.Named{Name: st.Name})
	return text[:4] + "-" + text[4:8] + "-" + text[8:12] + "-" + text[12:]
}

// hashStationCode ignores letter case, width, spaces and dashes, and reads letters that look like
// digits as digits.
func hashStationCode(typed string) string {
	digest := sha256.Sum256([]byte(strings.Map(func(r rune) rune {
		switch {
		case r == 'o':
			return '0'
		case r == 'i', r == 'l':
			return '1'
		case unicode.IsLetter(r), unicode.IsDigit(r):
			return r
		}
		return -1
	}, names.Key(typed))))
	return hex.EncodeToString(digest[:])
}

// voidCode leaves st for its caller to store.
func voidCode(w *gate.Write, plant gate.Plant, st *station) {
	if st.Code != "" {
		stationCodeTable.Delete(w, plant, st.Code)
	}
	st.Code, st.CodeExpires = "", time.Time{}
}

func redeemCode(w *gate.Write, plant gate.Plant, typed string) (*station, error) {
	f := nilsafe.Value(codeFailureTable.Get(w, w.Origin.IP))
	if f.LockedOut(w.Now) {
		return nil, api.NewError(api.Denied, "stations.too_many_wrong_codes_came", "too many wrong codes came from this address").
			WithHint("Try again in %s.", settings.Duration{Duration: (f.Until.Sub(w.Now) + time.Minute - 1).Truncate(time.Minute)})
	}
	var st *station
	if ref := stationCodeTable.Get(w, hashStationCode(typed)); ref != nil {
		st = table.Get(w, ref.Name)
	}
	if st != nil && w.Now.Before(st.CodeExpires) {
		voidCode(w, plant, st)
		return st, nil
	}
	if st != nil {
		w.Detail["name"], w.Detail["reason"] = st.Name, api.Say("failure.code_expired", "the code has expired")
	}
	w.OnRefusal(func(w *gate.Write) {
		if w.Now.Sub(f.Last) > wrongCodesWait {
			f.Count = 0
		}
		f.Count, f.Last = f.Count+1, w.Now
		if f.Count >= wrongCodesLimit {
			f.Count, f.Until = 0, w.Now.Add(wrongCodesWait)
		}
		codeFailureTable.Put(w, plant, w.Origin.IP, &f)
	})
	return nil, api.NewError(api.Denied, "stations.enrolment_code_wrong", "the enrolment code is wrong, was used, or has expired").
		WithHint("An administrator can get another with `icp station add NAME`.").At("code")
}
