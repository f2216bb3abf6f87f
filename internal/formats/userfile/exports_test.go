package userfile

import (
	"strings"
	"testing"
)

func TestRemarksInBracketsAreNoPartOfAnAttributesName(t *testing.T) {
	for header, want := range map[string]string{
		"Org Unit Path [Required]": "org_unit_path", "2sv Enrolled [READ ONLY]": "column_2sv_enrolled", "Cost Centre (optional)": "cost_centre",
		"Recovery Phone [MUST BE IN THE E.164 FORMAT]": "recovery_phone", "班组【必填】": "班组", "Phone [Work]": "phone_work", "Height [cm]": "height_cm",
		"[Cost Centre]": "cost_centre", "Ort [city]": "city", "Office [physicalDeliveryOfficeName] Optional": "physical_delivery_office_name",
	} {
		expect(t, "login,"+header+"\nop1,x", Options{}, "op1,attributes:{"+want+":x}")
	}
}

func TestHeadersInOtherLanguages(t *testing.T) {
	for _, headers := range []string{
		"帳號,姓名,電子郵件,部門,群組", "使用者名稱（必填）,顯示名稱,信箱,部門,角色", "登录账号,显示名称,电子邮箱,所属部门,用户组", "ユーザーID,表示名,メールアドレス,所属,グループ",
		"아이디,이름,이메일,부서,역할", "Имя пользователя,Полное имя,Эл. почта,Подразделение,Группы", "Nome utente,Nome completo,E-mail,Reparto,Ruoli",
		"Nome de usuário,Nome de exibição,E-mail,Departamento,Grupos", "Nom d’utilisateur,Nom d'affichage,Adresse e-mail,Département,Groupes",
		"Nazwa użytkownika,Imię i nazwisko,E-mail,Dział,Grupy", "Benutzeranmeldename,Anzeigename,E-Mail-Adresse,Abteilung,Mitglied von",
	} {
		expect(t, headers+"\nop1,Fitter,op1@plant.example,Ops,nights", Options{}, "op1,full_name:Fitter,email:op1@plant.example,department:Ops,roles:[nights]")
	}
}

func TestGroupsThatCannotBeRolesArePassedOver(t *testing.T) {
	for _, groups := range []string{
		`CN=R&D (Nights),OU=Groups,DC=x;CN=Ops,DC=x`, `CN=R&D (Nights),DC=x CN=Ops,DC=x`, `cn=R&D (Nights),dc=x,cn=Ops,dc=x`,
		`CN=R&D\; Ops,DC=x;CN=Ops,DC=x`, `CN=R&D\\, Nights,DC=x;CN=Ops,DC=x`, `R&D (Nights);Ops`, `/R&D;/Plant/Ops`,
	} {
		if notes := expect(t, "login,MemberOf\nop1,\""+groups+"\"", Options{}, "op1,roles:[Ops]"); !strings.Contains(notes, "such a name: R&D") {
			t.Errorf("%s has the notes %q", groups, notes)
		}
	}
}

func TestTheUsualExports(t *testing.T) {
	for system, c := range map[string]struct{ data, want string }{
		"csvde": {`DN,objectClass,displayName,memberOf,userAccountControl,accountExpires,sAMAccountName
"OU=Staff,DC=x",organizationalUnit,,,,,
"CN=pc1,DC=x",computer,,,4096,0,PC1$
"CN=Ops,DC=x",group,,,,,Ops
"CN=op1,DC=x",user,X'4f70c3a9726174657572',"CN=Ops,DC=x",512,,op1
"CN=op2,DC=x",user,,,514,,op2`,
			"op1,full_name:Opérateur,roles:[Ops]\nop2,locked:true"},
		"Entra's download": {`userPrincipalName,displayName,id,accountEnabled,state,createdDateTime
op1@x.example,Fitter,1-2,True,Ohio,1/2/2020 3:04:05 PM
op2@x.example,,1-3,False,,1/2/2020 3:04:05 PM`,
			"op1@x.example,full_name:Fitter,attributes:{column_id:1-2,state:Ohio}\nop2@x.example,locked:true,attributes:{column_id:1-3}"},
		"Entra's template in Chinese": {`version:v1.0
名称 [displayName] 必需,用户名 [userPrincipalName] 必需,阻止登录(是/否) [accountEnabled] 必需
示例: Chris Green,chris@contoso.com,否
钳工,op1@x.example,否
电工,op2@x.example,是`,
			"op1@x.example,full_name:钳工\nop2@x.example,full_name:电工,locked:true"},
		"Microsoft Graph": {`{"@odata.context":"https://x.example","value":[
{"businessPhones":[],"displayName":"Fitter","jobTitle":null,"userPrincipalName":"op1@x.example","accountEnabled":true},
{"userPrincipalName":"op2@x.example","accountEnabled":false}]}`,
			"op1@x.example,full_name:Fitter\nop2@x.example,locked:true"},
		"Google": {`Email Address [Required],Org Unit Path [Required],Status [READ ONLY],Last Sign In [READ ONLY],Change Password at Next Sign-In,New Status [UPLOAD ONLY]
op1@x.example,/Plant,Active,2020/01/02 03:04:05,False,
op2@x.example,/,Suspended,Never logged in,False,
op3@x.example,/,Active,Never logged in,False,Archived`,
			"op1@x.example,email:op1@x.example,attributes:{org_unit_path:/Plant}\n" +
				"op2@x.example,email:op2@x.example,locked:true,attributes:{org_unit_path:/}\n" +
				"op3@x.example,email:op3@x.example,locked:true,attributes:{new_status:Archived,org_unit_path:/}"},
		"GAM": {"primaryEmail,name.fullName,suspended\nop1@x.example,Fitter,True", "op1@x.example,full_name:Fitter,email:op1@x.example,locked:true"},
		"Okta's report": {"User Status,Login,Primary Email\nPASSWORD_EXPIRED,op1,op1@x.example\nDEPROVISIONED,op2,",
			"op1,email:op1@x.example\nop2,locked:true"},
		"Okta's API": {`[{"status":"ACTIVE","lastLogin":null,"profile":{"login":"op1","costCenter":7},
"credentials":{"recovery_question":{"question":"Hunter2"}},"_links":{"self":{"href":"x"}}},{"status":"SUSPENDED","profile":{"login":"op2"}}]`,
			"op1,attributes:{cost_center:7}\nop2,locked:true"},
		"Keycloak": {`{"realm":"plant","clients":[{"secret":"Hunter2"}],"users":[
{"username":"op1","enabled":true,"createdTimestamp":1,"attributes":{"department":["Ops"],"sites":["a","b"],"groups":["leads"]},
 "credentials":[{"secretData":"Hunter2"}],"realmRoles":["fitter"],"groups":["/Plant/Nights","/Lead, days"],"access":{"manage":true}},
{"username":"op2","enabled":false}]}`,
			"op1,department:Ops,roles:[Nights,fitter],attributes:{groups:leads,sites:[a,b]}\nop2,locked:true"},
	} {
		t.Run(system, func(t *testing.T) { expect(t, c.data, Options{}, c.want) })
	}
}

func TestBadJSONIsNamedByLine(t *testing.T) {
	for data, want := range map[string]string{
		"[\n{\"username\":\"op1\"},\n\n{\"username\":\"a/b\"}]":                     "line 4: the user name",
		"[{\"username\":\"op1\"},\n{\"password\": Hunter2}]":                        "line 2: the JSON is damaged",
		"{\"users\":[{\"username\":\"op1\"}":                                        "damaged or incomplete",
		"[{\"username\":\"op1\"}]\n[{\"username\":\"op2\"}]":                        "line 2: the JSON is damaged",
		"[{\"username\":\"op1\",\"enabled\":true},\n{\"username\":\"op2\"}]":        "line 2: in the column \"enabled\"",
		"{\"realm\":\"plant\"}":                                                     "holds no users",
		"[" + strings.Repeat(`{"a":`, 20) + "1" + strings.Repeat("}", 20) + ",7\n]": "no user",
	} {
		expectRefusal(t, data, Options{}, want)
	}
}

func TestOnePageOfALongerListIsNoted(t *testing.T) {
	for member, partial := range map[string]bool{`"@odata.nextLink": "x"`: true, `"nextPageToken":"x"`: true, `"nextPageToken":""`: false, `"nextPageToken":null`: false} {
		if notes := expect(t, `{`+member+`,"users":[{"username":"op1"}]}`, Options{}, "op1"); strings.Contains(notes, "one page") != partial {
			t.Errorf("with %s, the notes are %q", member, notes)
		}
	}
}

func TestBothHalvesOfANameAreFound(t *testing.T) {
	for _, headers := range []string{"Prénom,Nom", "Nombre,Apellidos", "Nome,Cognome", "Nome,Sobrenome"} {
		expect(t, "login,"+headers+"\nop1,Night,Fitter", Options{}, "op1,full_name:Night Fitter,attributes:{first_name:Night,last_name:Fitter}")
	}
}

func TestADateThatMayEndAJobIsTakenOrNoted(t *testing.T) {
	for _, header := range []string{"Contract end", "Date of leaving", "Left on", "Date de départ", "Datum uit dienst", "Data de desligamento"} {
		if field, _ := recognised(header); field != Expires {
			t.Errorf("%q is read as %s", header, field)
		}
	}
	if notes := expect(t, "login,Fecha de fin\nop1,2025-01-01", Options{}, "op1,attributes:{fecha_de_fin:2025-01-01}"); !strings.Contains(notes, "locks nobody") {
		t.Errorf("the notes are %q", notes)
	}
}
