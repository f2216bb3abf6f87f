package userfile

import (
	"slices"
	"strings"
	"unicode"

	"github.com/icp/icp/internal/text/names"
)

// groupHeaders name the groups of another system.
const groupHeaders = "groups group memberof gruppen mitgliedvon groupes membrede grupos miembrode gruppi groepen grupy группы " +
	"用户组 群组 群組 隶属于 グループ 그룹"

// usualHeaders lists each field's usual column names, squeezed, the best first.
var usualHeaders = []struct {
	field   Field
	headers string
}{
	{Name, "username samaccountname prewindows2000logonname uid login loginname logonname userlogonname userlogin loginid accountname " +
		"userprincipalname upn user account userid benutzername benutzeranmeldename benutzer anmeldename benutzerprinzipalname " +
		"identifiant nomdutilisateur nomutilisateur utilisateur usuario nombredeusuario usuário nomedeusuário nomeutente utente " +
		"gebruikersnaam användarnamn brugernavn brukernavn nazwaużytkownika uživatelskéjméno kullanıcıadı логин имяпользователя " +
		"用户名 账号 帐号 登录名 登录账号 用户账号 账户 用户主体名称 帳號 帳戶 登入帳號 使用者帳號 使用者名稱 用戶名 使用者主體名稱 " +
		"ユーザー名 ユーザ名 ユーザーid ログインid ログイン名 アカウント アカウント名 ユーザープリンシパル名 아이디 사용자이름 사용자id 계정"},
	{FullName, "fullname displayname employeename realname cn commonname name gecos anzeigename vollständigername nomcomplet nomdaffichage " +
		"nombrecompleto nombreparamostrar nomecompleto nomedeexibição nomevisualizzato volledigenaam weergavenaam naam imięinazwisko фио полноеимя " +
		"姓名 显示名称 顯示名稱 氏名 表示名 성명 이름"},
	{FirstName, "firstname givenname forename vorname prénom prenom nombre nome voornaam imię"},
	{LastName, "lastname surname sn familyname nachname nomdefamille nom apellido apellidos sobrenome cognome achternaam nazwisko фамилия"},
	{Email, "email emailaddress primaryemail mail mailaddress workemail emailadresse adresseemail courriel correo correoelectrónico adresemail " +
		"элпочта электроннаяпочта 邮箱 电子邮件 电子邮箱 電子郵件 信箱 電子信箱 メール メールアドレス 이메일"},
	{Department, "department dept departmentname departmentnumber attributesdepartment abteilung département departamento reparto afdeling dział " +
		"отдел подразделение 部门 所属部门 部門 部署 所属 부서"},
	{Roles, "roles role realmroles rollen rolle rôles rôle ruoli роли 角色 ロール 역할 " + groupHeaders},
	{Locked, "locked islocked disabled isdisabled accountdisabled blocked blocksignin blockcredential suspended inactive " +
		"lockedout nsaccountlock pwdaccountlockedtime gesperrt verrouillé bloqueado 锁定 禁用"},
	{Enabled, "enabled isenabled accountenabled active isactive employed isemployed aktiv aktiviert kontoaktiviert actif activé compteactivé " +
		"activo habilitado cuentahabilitada ativo attivo abilitato actief активен 启用 已启用 是否启用 是否在职 啟用 已啟用 是否啟用 是否在職 有効 활성"},
	{AccountControl, "useraccountcontrol"},
	// A leaving date comes first, since it counts even where the account never expires.
	{Expires, "terminationdate leavingdate leavedate exitdate lastworkingday employeeleavedatetime austrittsdatum datedesortie fechadebaja " +
		"dateofleaving dateleft lefton separationdate dateoftermination resignationdate contractend contractenddate endofcontract employmentenddate " +
		"vertragsende austritt datededépart findecontrat fechadecese findecontrato datacessazione datadicessazione datadedesligamento " +
		"datazwolnienia datumuitdienst датаувольнения 离职日期 離職日期 退職日 퇴사일 " +
		"expires expiry expirydate expiration expirationdate expireson expiresat accountexpires accountexpirationdate " +
		"accountexpiry shadowexpire validuntil validto enddate gültigbis ablaufdatum datedexpiration 有效期 到期日 有効期限"},
	{Password, "passwordhash userpassword hash hashedpassword encryptedpassword password passwd pwd pass pw " +
		"passwordprofile initialpassword passwort kennwort motdepasse contraseña пароль 密码 密碼 パスワード"},
	// A directory's bookkeeping, which changes by itself and means nothing here.
	{Ignored, "dn distinguishedname objectclass objectcategory objectguid objectsid sid structuralobjectclass entryuuid " +
		"entrycsn entrydn creatorsname createtimestamp modifiersname modifytimestamp subschemasubentry hassubordinates " +
		"instancetype whencreated whenchanged usncreated usnchanged dscorepropagationdata lastlogon lastlogoff " +
		"lastlogontimestamp lastlogondate logoncount lockouttime codepage countrycode primarygroupid samaccounttype " +
		"admincount iscriticalsystemobject shadowlastchange shadowmin shadowmax shadowwarning jpegphoto thumbnailphoto " +
		"propertynames propertycount addedproperties removedproperties modifiedproperties " +
		"lastsignin lastlogin lastlogintime lastupdated statuschanged createddatetime createdtimestamp notbefore " +
		"emailusage driveusage photosusage totalstorage storageused"},
}

// recognised returns the field that a header usually means, and its rank among
// the headers of that field.
func recognised(header string) (Field, int) {
	if len(header) > 200 {
		return Attribute, 0
	}
	label, bracketed := splitHeader(header)
	keys := []string{squeeze(label), squeeze(bracketed)}
	if group, member, nested := strings.Cut(label, "."); nested && isWordOf("user profile name", group) {
		keys = append(keys, squeeze(member))
	}
	// Entra writes "Block sign in (Yes/No) [accountEnabled]" in the reader's language.
	// The label is right, and the property in brackets says the opposite.
	if bracketed == "accountEnabled" && keys[0] != "" {
		keys[1] = "blocksignin"
	}
	for _, key := range keys {
		for _, usual := range usualHeaders {
			if isWordOf(usual.headers, key) {
				return usual.field, slices.Index(strings.Fields(usual.headers), key)
			}
		}
	}
	return Attribute, 0
}

var wideBrackets = strings.NewReplacer("（", "(", "）", ")", "［", "[", "］", "]", "【", "[", "】", "]")

// splitHeader returns what precedes any brackets, and what square ones hold.
func splitHeader(header string) (label, bracketed string) {
	label, rest, _ := strings.Cut(wideBrackets.Replace(header), "[")
	bracketed, _, _ = strings.Cut(rest, "]")
	label, _, _ = strings.Cut(label, "(")
	return label, bracketed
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
	if _, bracketed := splitHeader(header); isProperty(bracketed) {
		header = bracketed
	}
	parts := strings.FieldsFunc(wideBrackets.Replace(header), func(r rune) bool { return strings.ContainsRune("[]()", r) })
	if len(parts) > 1 {
		header = parts[0] + " " + strings.Join(slices.DeleteFunc(parts[1:], isInstruction), " ")
	}
	header = strings.TrimPrefix(strings.TrimPrefix(header, "profile."), "attributes.") // Okta's and Keycloak's
	key := strings.Join(words(header), "_")
	if key == "job_title" || key == "jobtitle" { // as LDAP has it, so that one rule serves every source
		return "title"
	}
	return key
}

// isProperty reports whether text is the English name that Entra adds to a header in any language.
func isProperty(text string) bool {
	isCamelCase := len(words(text)) > 1 && unicode.IsLower(rune(text[0])) && !strings.Contains(text, " ")
	return isCamelCase || isWordOf("city state country mobile surname department mail", text)
}

// isInstruction reports whether text in a header's brackets only tells how to fill in a template.
func isInstruction(text string) bool {
	const usual = "required optional mandatory readonly uploadonly erforderlich pflichtfeld obligatoire facultatif obligatorio opcional " +
		"obrigatório obbligatorio обязательно 必填 必需 选填 可选 選填 只读 必須 任意 필수"
	return isWordOf(usual, squeeze(text)) || strings.HasPrefix(squeeze(text), "mustbe")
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
