package userfile

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/htmlindex"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/internal/text/when"
	"github.com/icp/icp/ism/api"
)

const someHash = "{SSHA}c2VjcmV0c2VjcmV0c2VjcmV0c2VjcmV0"

func read(data string, opts Options, order when.Order) ([]api.ImportedUser, []string, error) {
	f, err := Parse("staff", []byte(data), opts)
	if err != nil {
		return nil, nil, err
	}
	users, notes, err := f.Users(order)
	return users, append(f.Notes, notes...), err
}

// describe puts each user on a line, as the values of its JSON without the line number.
func describe(users []api.ImportedUser) string {
	var lines []string
	for _, u := range users {
		u.Line = 0
		text, _ := json.Marshal(u)
		lines = append(lines, strings.ReplaceAll(string(text[len(`{"line":0,"name":`):len(text)-1]), `"`, ""))
	}
	return strings.Join(lines, "\n")
}

func expect(t *testing.T, data string, opts Options, want ...string) (notes string) {
	t.Helper()
	users, all, err := read(data, opts, when.NoOrder)
	if got := describe(users); err != nil || got != strings.Join(want, "\n") {
		t.Errorf("%.300q gives %v\n%s\nwant\n%s", data, err, got, strings.Join(want, "\n"))
	}
	return strings.Join(all, "\n")
}

func expectRefusal(t *testing.T, data string, opts Options, want string) {
	t.Helper()
	_, _, err := read(data, opts, when.NoOrder)
	if !api.Is(err, api.Invalid) {
		t.Errorf("%.40q gives %v; want %q", data, err, want)
	} else if said := err.Error() + " " + api.AsError(err).Hint; !strings.Contains(said, want) || strings.Contains(said, "Hunter2") {
		t.Errorf("%.40q gives %q; want %q", data, said, want)
	}
}

func contents(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func encode(t *testing.T, text, encoding string) string {
	t.Helper()
	enc, _ := htmlindex.Get(encoding)
	data, err := enc.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

var threeUsers = []string{
	"op001,full_name:Opérateur Un,email:op001@plant.example,department:Operations",
	"op002,full_name:Shift Lead, Nights,email:op002@plant.example,department:Operations",
	"op003,full_name:Contractor Three,email:op003@plant.example,department:Maintenance,locked:true",
}

func TestEveryProgramsExportGivesTheSameUsers(t *testing.T) {
	for _, name := range []string{"clean.csv", "excel-europe.csv", "excel-unicode.txt", "ldifde.ldf", "powershell.csv"} {
		notes := expect(t, contents(t, filepath.Join("testdata", name)), Options{}, threeUsers...)
		if strings.Contains(notes, "Windows-1252") != (name == "excel-europe.csv") {
			t.Errorf("%s has the notes %q", name, notes)
		}
	}
}

func TestWhatSurroundsTheTableIsPassedOver(t *testing.T) {
	for _, data := range []string{
		"sep=;\nlogin;dept\nop1;Ops\n",
		"Users\n\nLogin|Dept\n-----|----\nop1|Ops\n",
		"Department:,Ops\nlogin,dept\n\n,\n# nights\nop1,Ops\nlogin,dept\nTotal,1\n",
		"Staff; December; all sites\n login , dept ,,\n op1\u00a0, \"Ops\",,\nop1,Ops,,\n",
		"login\tdept\n=\"op1\"\tOps\t\n",
	} {
		expect(t, data, Options{}, "op1,department:Ops")
	}
	expect(t, "login,dept\nop1,\"Re\u0301seau\u00a0 A\nnord\"", Options{}, "op1,department:Réseau A nord")
	expect(t, "name\nop1\nuser\n", Options{}, "op1", "user")
	expect(t, "login,size,dept\nop1,5\" pipe\n", Options{}, `op1,attributes:{size:5\ pipe}`)
}

func TestColumnsAreKnownByTheirUsualNames(t *testing.T) {
	expect(t, "Name,UserPrincipalName,SamAccountName,GivenName,Surname,Cost Centre,Staff No,ObjectGUID,Status\n"+
		",op1@plant.example,op1,Night,Operator,C7,007,1-2,Disabled\n", Options{},
		"op1,full_name:Night Operator,locked:true,attributes:{cost_centre:C7,first_name:Night,last_name:Operator,staff_no:007,user_principal_name:op1@plant.example}")
	expect(t, "用户名,姓名,角色,锁定\nop1,操作员,运行；检修,否\n", Options{}, "op1,full_name:操作员,roles:[运行,检修]")
	expect(t, "login,status,MemberOf\nop1,Part-time,\"CN=Shift Leads,DC=x;CN=Ops,DC=x\"\n", Options{},
		"op1,roles:[Shift Leads,Ops],attributes:{status:Part-time}")
	expect(t, "version:v1.0,\nUser name [userPrincipalName] Required,Block sign in (Yes/No) [accountEnabled] Required,Job title [jobTitle]\n"+
		"Example: op0@plant.example, No,\nop1@plant.example, No,Lead\nop2@plant.example,Yes,\n", Options{},
		"op1@plant.example,attributes:{title:Lead}", "op2@plant.example,locked:true")
}

func TestTheMappingCanBeOverridden(t *testing.T) {
	const data = "Badge,Name,E-mail,Team\nb1,Night Operator,op1@plant.example,Blue\n"
	expect(t, data, Options{Map: []string{"badge=name", "4=department", "email=ignore"}}, "b1,full_name:Night Operator,department:Blue")
	expect(t, data, Options{Map: []string{"E-mail=name", "Badge=attribute:card", "Team=Roles"}},
		"op1@plant.example,full_name:Night Operator,email:op1@plant.example,roles:[Blue],attributes:{card:b1}")
	expect(t, "Kod;Zespół\nb1;Blue\n", Options{Map: []string{"1=name"}}, "b1,attributes:{zespół:Blue}")
	expectRefusal(t, data, Options{}, "map the column that they sign in with")
	for override, want := range map[string]string{
		"Bagde=name": `Did you mean "Badge"`, "roles=Team": `"Team=roles"`, "Badge=nick": "not a field", "Badge": "not COLUMN=FIELD",
	} {
		expectRefusal(t, data, Options{Map: []string{override}}, want)
	}
}

func TestNoPasswordBecomesAnAttributeOrASample(t *testing.T) {
	for _, header := range []string{"Password", "Initial password [passwordProfile] Required", "temp_pwd", "PIN", "Startkennwort", "初始密码", "OTP secret", "x"} {
		secret := "Hunter2"
		if header == "x" {
			secret = someHash
		}
		f, err := Parse("staff", fmt.Appendf(nil, "login,Secretary,%s\nop0,Hunter2\nop1,op2,%s\n", header, secret), Options{})
		if err != nil {
			t.Fatal(err)
		}
		f.rows = f.rows[1:]
		users, _, err := f.Users(when.NoOrder)
		shown, _ := json.Marshal(f)
		if err != nil || len(users[0].Attributes) != 1 || strings.Contains(string(shown), secret) || strings.Contains(string(shown), "Hunter2") {
			t.Errorf("%s: %v, %v, shown as %s", header, users, err, shown)
		}
		if f.Map(2, "attribute") == nil || f.Map(2, "department") == nil {
			t.Errorf("%s can be mapped to a field that is shown", header)
		}
	}
}

func TestBadRowsAreNamedByLineAndCause(t *testing.T) {
	for data, want := range map[string]string{
		"login,locked\n\nop1,maybe\n,no\n":                   "line 3: in the column \"locked\", \"maybe\" is neither yes nor no\nstaff, line 4: the user name is empty",
		"login,note\nop1,\"a\nb\"\nOP1,c\n":                  `line 4: the user "OP1" is also on line 2`,
		"login,dept\nop1,Lead, Nights\n":                     "line 2: there are 3 fields, where the header has 2",
		"login,locked,password\nop1,Hunter2\n":               "line 2: there are 2 fields",
		"login,dept\nop1,\"Ops\nop2,Ops\n":                   "line 2: a quotation mark is not closed",
		"login,dept\nop0,5\"\nop1,\"Ops\nop2,Ops\n":          "a quotation mark",
		"login,enabled\nop1,x\nop2,\n":                       "line 3: in the column \"enabled\", the empty cell",
		"login,status\nop1,Active\nop2,On leave\n":           "line 3",
		"login,expires\nop1,2026-02-30\n":                    "not a day in the calendar",
		"login,expires\nop1,46450\n":                         "a count of days",
		"login,roles\nop1,R&D\n":                             "holds '&'",
		"login,MemberOf\nop1,System.Object[]\n":              "-join",
		"op1,Hunter2\nop2,Hunter2\n":                         "no column that is known to hold user names",
		"login,dept\n":                                       "holds no users",
		"":                                                   "holds no users",
		"\xd0\xcf\x11\xe0":                                   "old-style",
		"login\n" + strings.Repeat("a/b\n", faultsShown+2):   "and 2 more bad rows",
		"login" + strings.Repeat(",a", maxColumns) + "\nop1": "more than 500 columns",
		"login\n" + strings.Repeat("a\n", maxRows):           "more than 500000 rows",
	} {
		expectRefusal(t, data, Options{}, want)
	}
}

func TestAnAmbiguousDateIsAskedAbout(t *testing.T) {
	for _, dates := range []string{"01/02/2026\nop2,2026-12-25", "01/02/2026\nop2,25/12/2026\nop3,12/25/2026", "01/02/26\nop2,25/12/26"} {
		_, _, err := read("login,expires\nop1,"+dates, Options{}, when.NoOrder)
		if q, ok := errors.AsType[*Question](err); !ok || q.About != AboutDateOrder || !strings.HasSuffix(q.Choices[1].Reading, "is 2 January 2026") {
			t.Errorf("%q: %v", dates, err)
		}
	}
	if users, _, err := read("login,expires\nop1,01/02/2026", Options{}, when.MonthFirst); describe(users) != "op1,expires:2026-01-02" {
		t.Errorf("once answered: %v, %v", users, err)
	}
	notes := expect(t, "login,expires\nop1,01/02/2026\nop2,25/12/2026 14:00\nop3,never\nop4,\n", Options{},
		"op1,expires:2026-02-01", "op2,expires:2026-12-25 14:00:00", "op3,expires:", "op4")
	if !strings.Contains(notes, "day first, as 25/12/2026 14:00 on line 3") {
		t.Errorf("the notes are %q", notes)
	}
}

func TestOnlyWesternTextIsReadWithoutNamingItsCodePage(t *testing.T) {
	for _, name := range []string{"Größe Prüfer", "Contrôle à l’entrée", "Gestão – Produção", "Señal 1ª", "Måling Sør", "ÉQUIPE"} {
		expect(t, encode(t, "login,cn\nop1,"+name, "windows-1252"), Options{}, "op1,full_name:"+name)
	}
	for _, c := range [][2]string{
		{"gbk", "操作员"}, {"gbk", "A区"}, {"shift_jis", "運転員"}, {"big5", "操作員"}, {"euc-kr", "운전원"}, {"windows-1251", "Оператор"},
		{"windows-1251", "Цех a"}, {"windows-1250", "Dział"}, {"windows-1250", "Řízení"}, {"windows-1254", "Bakım"}, {"macintosh", "Opérateur"},
	} {
		data := encode(t, "password,login,cn\n"+c[1]+"x,op1,"+c[1], c[0])
		_, _, err := read(data, Options{}, when.NoOrder)
		q, ok := errors.AsType[*Question](err)
		if !ok || !slices.ContainsFunc(q.Choices, func(x Choice) bool { return x.Value == c[0] && strings.HasSuffix(x.Reading, ": "+c[1]) }) {
			t.Errorf("%s: %v, %+v", c, err, q)
		}
		expect(t, data, Options{Encoding: c[0]}, "op1,full_name:"+c[1]+",password_hash:"+c[1]+"x")
	}
}

func TestHtpasswd(t *testing.T) {
	expect(t, "# gate house\nop1:rqXexS6ZhobKA\r\n\nop2:"+someHash+":nights\n", Options{},
		"op1,password_hash:rqXexS6ZhobKA", "op2,password_hash:"+someHash)
	expectRefusal(t, "op1:"+someHash+"\nHunter2\n", Options{}, "line 2: there is no colon")
}

func TestEntrasTemplate(t *testing.T) {
	data := contents(t, testenv.Data(t, "entra", "SC300BulkUser.csv"))
	expectRefusal(t, data, Options{}, "still holds the template's placeholder")
	users, _, err := read(strings.ReplaceAll(data, "<<<enter your domain name>>>", "plant.example"), Options{}, when.NoOrder)
	if err != nil || len(users) != 10 {
		t.Fatalf("%d users, %v", len(users), err)
	}
	for _, u := range users {
		if u.Locked || u.Department == "" || !strings.Contains(u.FullName, " ") || len(u.Attributes) != 2 {
			t.Errorf("%+v", u)
		}
	}
}

func TestAnyTableSurvivesAnySeparator(t *testing.T) {
	text := rapid.StringMatching(`[a-zé操]([a-z,;|" \t\né操]{0,8}[a-z])?`)
	testenv.Property(t, func(t *rapid.T) {
		var data strings.Builder
		w := csv.NewWriter(&data)
		w.Comma, w.UseCRLF = rapid.SampledFrom([]rune(",;\t|")).Draw(t, "separator"), rapid.Bool().Draw(t, "crlf")
		_ = w.Write([]string{"Full Name", "Login", "Dept"})
		var want []api.ImportedUser
		for i := range rapid.IntRange(1, 5).Draw(t, "rows") {
			u := api.ImportedUser{Name: fmt.Sprint("op", i), FullName: text.Draw(t, "name"), Department: text.Draw(t, "dept")}
			_ = w.Write([]string{u.FullName, u.Name, u.Department})
			u.FullName, u.Department = oneLine(u.FullName), oneLine(u.Department)
			want = append(want, u)
		}
		w.Flush()
		got, _, err := read(data.String(), Options{}, when.NoOrder)
		for i := range got {
			got[i].Line = 0
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%q gives %v, %v", data.String(), got, err)
		}
	})
}

func FuzzAFileGivesUsersOrAnErrorForPeople(f *testing.F) {
	files, _ := filepath.Glob("testdata/*")
	for _, path := range files {
		f.Add(contents(f, path))
	}
	f.Add("op1:" + someHash)
	f.Add("login,expires,roles\nop1,01/02/2026,\"CN=a,DC=b\"")
	f.Add(nestedGroups)
	f.Fuzz(func(t *testing.T, data string) {
		users, _, err := read(data, Options{}, when.NoOrder)
		if err != nil && !api.Is(err, api.Invalid) {
			t.Fatalf("%v is not an Invalid error", err)
		}
		for _, u := range users {
			if u.Name == "" || u.Line < 1 {
				t.Fatalf("%+v", u)
			}
		}
	})
}

func TestFullNamesAreSuspectedOnlyWhenMostUserNamesHaveSpaces(t *testing.T) {
	expect(t, "name\nop1\nop  2\nop3\n", Options{}, "op1", "op 2", "op3")
	for _, header := range []string{"name", "User"} {
		expectRefusal(t, header+"\nShift Lead\nNight Operator\nop3\n", Options{}, "full names")
	}
	expect(t, "name\nShift Lead\n", Options{Map: []string{"name=name"}}, "Shift Lead")
	expect(t, "sAMAccountName\nShift Lead\n", Options{}, "Shift Lead")
}
