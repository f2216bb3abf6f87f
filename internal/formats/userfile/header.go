package userfile

import (
	"slices"
	"strings"
	"unicode"

	"github.com/icp/icp/internal/text/names"
)

// usualHeaders lists each field's usual column names, squeezed, the best first.
var usualHeaders = []struct {
	field   Field
	headers string
}{
	{Name, "username samaccountname uid login loginname logonname userlogonname userlogin loginid accountname " +
		"userprincipalname upn user account userid benutzername benutzer anmeldename identifiant nomdutilisateur " +
		"utilisateur usuario nombredeusuario gebruikersnaam логин 用户名 账号 帐号 登录名 ユーザー名"},
	{FullName, "fullname displayname employeename realname cn commonname name gecos anzeigename vollständigername " +
		"nomcomplet nombrecompleto фио 姓名 氏名"},
	{FirstName, "firstname givenname forename vorname prénom"},
	{LastName, "lastname surname sn familyname nachname apellido apellidos"},
	{Email, "email emailaddress mail mailaddress workemail emailadresse courriel correo 邮箱 电子邮件 メール"},
	{Department, "department dept departmentname departmentnumber abteilung département departamento afdeling отдел 部门 部署"},
	{Roles, "roles role groups group memberof rollen rolle gruppen rôles rôle groupes роли 角色"},
	{Locked, "locked islocked disabled isdisabled accountdisabled blocked blocksignin blockcredential suspended inactive " +
		"lockedout nsaccountlock pwdaccountlockedtime gesperrt verrouillé bloqueado 锁定 禁用"},
	{Enabled, "enabled isenabled accountenabled active isactive aktiv actif activo 启用"},
	{AccountControl, "useraccountcontrol"},
	{Expires, "expires expiry expirydate expiration expirationdate expireson expiresat accountexpires accountexpirationdate " +
		"accountexpiry shadowexpire validuntil validto enddate gültigbis ablaufdatum 有效期 到期日"},
	{Password, "passwordhash userpassword hash hashedpassword encryptedpassword password passwd pwd pass pw " +
		"passwordprofile initialpassword passwort kennwort motdepasse contraseña пароль 密码 パスワード"},
	// A directory's bookkeeping, which changes by itself and means nothing here.
	{Ignored, "dn distinguishedname objectclass objectcategory objectguid objectsid sid structuralobjectclass entryuuid " +
		"entrycsn entrydn creatorsname createtimestamp modifiersname modifytimestamp subschemasubentry hassubordinates " +
		"instancetype whencreated whenchanged usncreated usnchanged dscorepropagationdata lastlogon lastlogoff " +
		"lastlogontimestamp lastlogondate logoncount lockouttime codepage countrycode primarygroupid samaccounttype " +
		"admincount iscriticalsystemobject shadowlastchange shadowmin shadowmax shadowwarning jpegphoto thumbnailphoto " +
		"propertynames propertycount addedproperties removedproperties modifiedproperties"},
}

// recognised returns the field that a header usually means, and its rank among
// the headers of that field.
func recognised(header string) (Field, int) {
	if len(header) > 200 {
		return Attribute, 0
	}
	// Entra writes "Block sign in (Yes/No) [accountEnabled]", where the label is
	// right and the property in brackets says the opposite.
	label, property := splitHeader(header)
	for _, key := range []string{squeeze(label), squeeze(property)} {
		for _, usual := range usualHeaders {
			if isWordOf(usual.headers, key) {
				return usual.field, slices.Index(strings.Fields(usual.headers), key)
			}
		}
	}
	return Attribute, 0
}

// splitHeader returns what precedes any brackets, and what square ones hold.
func splitHeader(header string) (label, property string) {
	label, rest, _ := strings.Cut(header, "[")
	property, _, _ = strings.Cut(rest, "]")
	label, _, _ = strings.Cut(label, "(")
	return label, property
}

func squeeze(header string) string { return strings.Join(words(header), "") }

// words splits a header at punctuation and at the capitals of camelCase, and folds its case.
func words(header string) []string {
	var b strings.Builder
	var last rune
	for _, r := range header {
		if unicode.IsUpper(r) && unicode.IsLower(last) {
			b.WriteByte(' ')
		}
		b.WriteRune(r)
		last = r
	}
	return strings.FieldsFunc(names.Key(b.String()), func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) })
}

// attributeKey returns the name by which rules will know a column: "Cost Centre"
// and costCentre are both user.cost_centre.
func attributeKey(header string) string {
	if _, property := splitHeader(header); property != "" {
		header = property
	}
	key := strings.Join(words(header), "_")
	if key == "job_title" || key == "jobtitle" { // as LDAP has it, so that one rule serves every source
		return "title"
	}
	return key
}

// namesSecret reports whether a header suggests a credential of any kind. In
// doubt it says yes, since attributes are shown to administrators and programs.
func namesSecret(header string) bool {
	const (
		parts = "password passwd pwd passphrase passcode passwort kennwort motdepasse contraseña contrasena wachtwoord " +
			"lösenord hasło heslo пароль 密码 密碼 口令 パスワード 비밀번호 credential privatekey apikey principalkey pkcs12 nthash"
		whole = "pass pw pin hash salt secret token otp totp senha clave mdp"
	)
	squeezed := squeeze(header)
	return slices.ContainsFunc(strings.Fields(parts), func(part string) bool { return strings.Contains(squeezed, names.Key(part)) }) ||
		slices.ContainsFunc(words(header), func(word string) bool { return isWordOf(whole, word) })
}

// looksHashed reports whether text has the form of a password hash, of
// whatever scheme: $id$…, {SCHEME}… or Django's name$….
func looksHashed(text string) bool {
	switch {
	case len(text) < 20 || strings.Contains(text, " "):
		return false
	case text[0] == '{':
		end := strings.IndexByte(text, '}')
		return end > 1 && end < 20 && end < len(text)-1 && !strings.Contains(text[:end], `"`)
	}
	return hasAnyPrefix(text, "$", "!$", "pbkdf2_", "argon2$", "bcrypt", "scrypt$", "md5$", "sha1$") && strings.Count(text, "$") >= 2
}

// isWordOf reports whether word is in a list that spaces divide.
func isWordOf(list, word string) bool {
	for w := range strings.SplitSeq(list, " ") {
		if w == word {
			return true
		}
	}
	return false
}
