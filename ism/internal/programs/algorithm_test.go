package programs_test

import (
	"encoding/json"
	"fmt"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

func TestAnApplicationChoosesHowItsIdentitiesAreSigned(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.desk]\ncommand = ['true']\n[users.op1]\ngrants = ['desk']")
	program := planttest.Launch(t, p.SignIn("op1"), "desk")
	for typed, algorithm := range map[string]jose.SignatureAlgorithm{"es256": jose.ES256, "RS256": jose.RS256, "EdDSA": jose.EdDSA} {
		p.Apply(fmt.Sprintf("[apps.desk]\ncommand = ['true']\nidentity_algorithm = %q", typed))
		token := planttest.Do(t, program, api.AskWhoami, api.None{}).Identity
		keys, _ := json.Marshal(planttest.Do(t, p.Nobody(), api.IdentityKeys, api.None{}))
		var set jose.JSONWebKeySet
		signed, err := jose.ParseSignedCompact(token, []jose.SignatureAlgorithm{algorithm})
		if err == nil && json.Unmarshal(keys, &set) == nil {
			_, err = signed.Verify(set)
		}
		if who, sdkErr := sdk.Verify(token, keys, "desk"); err != nil || sdkErr != nil || who.User != "op1" {
			t.Errorf("%s: a JOSE library says %v, and the SDK %+v, %v", typed, err, who, sdkErr)
		}
		altered := []byte(token)
		altered[len(altered)-10] ^= 'A' ^ 'B'
		if _, err := sdk.Verify(string(altered), keys, "desk"); err == nil {
			t.Errorf("%s: an altered signature passes", typed)
		}
	}
	planttest.Refused(t, p.Admin, api.Apply, api.ApplyRequest{Policy: planttest.Policy(t, "[apps.desk]\nidentity_algorithm = 'HS256'")}, api.Invalid)
}
