package menufile

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"

	"github.com/icp/icp/ism/api"
)

func sample(t testing.TB, name string) Source {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return Source{Name: name, Data: data}
}

// around returns a menu whose application App holds inner, from line 2.
func around(inner string) string {
	return "<MenuTree><ApplicationSystem><Application name='App'>\n" + inner + "</Application></ApplicationSystem></MenuTree>"
}

func parse(menu, properties string) (*Menu, error) {
	return Parse(Source{Name: "menu.xml", Data: []byte(menu)}, Source{Name: "menu.properties", Data: []byte(properties)})
}

func mustParse(t testing.TB, menu, properties string) *Menu {
	t.Helper()
	m, err := parse(menu, properties)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestAMenuBecomesTheSamePolicyHoweverItWasSaved(t *testing.T) {
	want := api.ApplyRequest{
		Policy: api.Policy{
			Params: map[string]api.Value{"openDays": `["Mon","Tue","Wed","Thu","Fri"]`, "printers": `["10.1.2.1","10.1.2.3"]`},
			Apps: []api.App{{Name: "OrderMgmt", Title: "Orders", Titles: map[string]string{"zh-TW": "訂單管理"}, Functions: []api.Function{
				{Path: "Sales", Title: "Sales", Rule: `type(user.title) == list ? "Sales" in user.title.map(m, string(m)) : string(user.title).contains("Sales")`},
				{Path: "Sales/listOrders", Title: "List orders", Href: "/orders/list"},
				{Path: "Sales/batchPrint", Title: "Print in bulk", Href: "/orders/print",
					Rule: `station.ip in param.printers && time.day in param.openDays && user.title == "SalesManager"`},
				{Path: "help", Title: "Help", Href: "/help"},
			}}},
		},
		Grants: []api.Grant{{Role: "everyone", Path: "OrderMgmt/*"}},
	}
	clean := string(sample(t, "menu.xml").Data)
	big5, _ := traditionalchinese.Big5.NewEncoder().String(strings.Replace(clean, `"UTF-8"`, `'Big5'`, 1))
	notepad, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	lowerCase := strings.NewReplacer("<Rule ", "<rule ", "</Rule>", "</rule>").Replace(clean)
	for _, saved := range []string{clean, big5, notepad, lowerCase, strings.Replace(clean, "UTF-8", "UTF-16", 1)} {
		if got := mustParse(t, saved, string(sample(t, "menu.properties").Data)).Request(nil); !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
	}
}

func TestANamedEncodingServesOnlyTheFileThatNeedsIt(t *testing.T) {
	menu := sample(t, "menu.xml")
	params := sample(t, "menu.properties")
	params.Data = append(params.Data, "site = caf\xe9"...)
	menu.Encoding, params.Encoding = "iso-8859-1", "iso-8859-1"
	m, err := Parse(menu, params)
	if err != nil || m.Apps[0].Titles["zh-TW"] != "訂單管理" || m.Params["site"] != `"café"` {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestPropertiesFollowJavaSyntax(t *testing.T) {
	m := mustParse(t, around(""), "! note\n# note \\\n a:1\nb 2\nc\\ d\\=e = x\\\\\nlist = p, \\\n   q\nwide=\\u5de5\\ud83d\\ude00\nempty\nb = 3\nq = \"x\" # y\nlast=\\")
	want := map[string]api.Value{
		"a": `"1"`, "b": `"3"`, "c d=e": `"x\\"`, "list": `["p","q"]`, "wide": `"工😀"`, "empty": `""`, "last": `""`, "q": `"\"x\" # y"`,
	}
	if !reflect.DeepEqual(m.Params, want) {
		t.Errorf("got %v", m.Params)
	}
	if len(m.Notes) != 2 || !strings.Contains(m.Notes[0], "sets b on lines 4 and 10") || !strings.Contains(m.Notes[1], ":11: as in Java, quotes") {
		t.Errorf("notes: %q", m.Notes)
	}
}

func TestARuleGuardsItsPathOrTheNodeThatHoldsIt(t *testing.T) {
	m := mustParse(t, `<MenuTree><ApplicationSystem>
		<Application name="A"><Function name="f"><Rule>time.getProperty("hour") > 1</Rule></Function></Application>
		<Application name="B"/>
		<Rules><Rule path="/">false</Rule><Rule path="b/">true</Rule></Rules>
	</ApplicationSystem></MenuTree>`, "")
	if got := []string{m.Apps[0].Rule, m.Apps[0].Functions[0].Rule, m.Apps[1].Rule}; !reflect.DeepEqual(got, []string{"false", "time.hour > 1", "true"}) {
		t.Errorf("got %q", got)
	}
	err := m.Locate(api.Errorf(api.Invalid, "wrong").At("apps", "A", "rule"))
	if err.Error() != "menu.xml:4: wrong" {
		t.Errorf("got %v", err)
	}
}

func TestImportingAgainKeepsWhatAMenuFileCannotSay(t *testing.T) {
	present := api.App{
		Name: "app", Title: "Old", Rule: "false", Program: api.Program{Command: []string{"run"}}, Admins: []string{"role:it"},
		Functions: []api.Function{
			{Path: "F", Title: "Old", Args: []string{"f"}, DataRule: "true", Reauth: true},
			{Path: "gone"}, {Path: "group", Rule: "false"}, {Path: "group/asked", Hidden: true},
		},
	}
	got := mustParse(t, around(`<Function name="f" href="/f"/>`), "").Request([]api.App{present})
	want := api.App{
		Name: "app", Program: present.Program, Admins: present.Admins,
		Functions: []api.Function{{Path: "f", Href: "/f", Args: []string{"f"}, DataRule: "true", Reauth: true}, present.Functions[2], present.Functions[3]},
	}
	if !reflect.DeepEqual(got.Policy.Apps, []api.App{want}) {
		t.Errorf("got %+v", got.Policy.Apps)
	}
	if want := []api.Grant{{Role: everyone, Path: "App"}, {Role: everyone, Path: "App/f"}}; !reflect.DeepEqual(got.Grants, want) {
		t.Errorf("the hidden function must not be granted: %+v", got.Grants)
	}
}

func TestAFileThatCannotBeTrustedIsRefusedWithItsLine(t *testing.T) {
	for _, c := range []struct{ menu, properties, want string }{
		{"", "", "menu.xml:1: a menu file is one <MenuTree>"},
		{"<MenuTree/>", "", "menu.xml:1: the menu has no <Application>"},
		{around("<Functoin/>"), "", "menu.xml:2: <Functoin> inside <Application> has no translation | Did you mean Function?"},
		{around("<Function name='f' role='x'/>"), "", "menu.xml:2: the attribute role of <Function> has no translation"},
		{around("<Function/>"), "", "menu.xml:2: the function name is empty"},
		{around("<Function name='a/b'/>"), "", `menu.xml:2: the function name "a/b" holds`},
		{around("<Function name='f'/>\n<Function name='F'/>"), "", "menu.xml:3: App/F is already defined on line 2"},
		{around("<Rules>false</Rules>"), "", "menu.xml:2: <Rules> holds loose text"},
		{around("<Rules><Rule>false</Rule></Rules>"), "", "menu.xml:2: the rule has no path"},
		{around("<Rule path='/Ap'>false</Rule>"), "", "menu.xml:2: the rule is for /Ap, which is not in the menu | Did you mean /app?"},
		{around("<Rule>true</Rule>\n<Rule>false</Rule>"), "", "menu.xml:3: /App already has a rule, on line 2"},
		{around("<Rule>true && false</Rule>"), "", "| A script with && or < in it goes between <![CDATA["},
		{around("<Rule><!--\n--><![CDATA[\ntrue &&\nf()]]></Rule>"), "", `menu.xml:5: in the rule for /App, the function "f" has no translation`},
		{around("<Function name='f'><Rule>f()</Rule></Function>\n<Rule>g()</Rule>"), "", "\nmenu.xml:3: in the rule for /App, the function \"g\""},
		{around("<Display><DisplayText locale='Chinese (T)'>x</DisplayText></Display>"), "", `menu.xml:2: "Chinese (T)" is not a locale`},
		{`<!DOCTYPE MenuTree [<!ENTITY x SYSTEM "testdata/menu.properties">]>` + around("<Rule>&x;</Rule>"), "", "menu.xml:2: the entity &x; is not expanded"},
		{`<?xml version="1.0" encoding="Big5"?>` + around("<!-- 訂單 -->"), "", "declares the encoding Big5, but seems to be saved as UTF-8"},
		{`<?xml version="1.0" encoding="EBCDIC"?>` + around(""), "", `menu.xml: the encoding "EBCDIC" is not known`},
		{around(strings.Repeat("<Function name='f'>", maxElementDepth-2)), "", "nested more than 32 deep"},
		{around(""), "a=1\nb=caf\xe9", "menu.properties:2: the text is not UTF-8 | Name its encoding"},
		{around(""), `dir=C:\users`, `menu.properties:1: \u is not followed by four`},
	} {
		_, err := parse(c.menu, c.properties)
		if !api.Is(err, api.Invalid) || !strings.Contains(err.Error()+" | "+api.AsError(err).Hint, c.want) {
			t.Errorf("%s\n got %#v\nwant %q", c.menu, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(string(sample(f, "menu.xml").Data), string(sample(f, "menu.properties").Data))
	f.Fuzz(func(t *testing.T, menu, properties string) {
		if _, err := parse(menu, properties); err != nil && !api.Is(err, api.Invalid) {
			t.Fatalf("got %#v", err)
		}
	})
}
