package planttest

import (
	"time"

	"github.com/pquerna/otp/totp"

	"github.com/icp/icp/ism/api"
)

// Enroll gives a signed-in user a second factor, and returns its key and recovery codes.
func (p *Plant) Enroll(c api.Client) (key string, recoveryCodes []string) {
	p.t.Helper()
	key = Do(p.t, c, api.MFAEnroll, api.OneTimeCode{}).Key
	return key, Do(p.t, c, api.MFAConfirm, api.OneTimeCode{Code: p.NextCode(key)}).Codes
}

// NextCode moves the ISM's clock on by one code, and returns that code.
func (p *Plant) NextCode(key string) string {
	p.t.Helper()
	p.Advance(30 * time.Second)
	code, err := totp.GenerateCode(key, p.Now())
	if err != nil {
		p.t.Fatal(err)
	}
	return code
}
