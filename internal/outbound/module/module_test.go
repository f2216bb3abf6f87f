package module_test

import (
	"encoding/xml"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/icp/icp/internal/outbound/module"
	"github.com/icp/icp/internal/testkit/testenv"
	"github.com/icp/icp/ism/api"
)

func sample(t testing.TB, name string) []byte {
	data, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// An element is any XML, less its layout.
type element struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Children []element  `xml:",any"`
}

func TestAnEventHasTheAgreedForms(t *testing.T) {
	e := module.Event{
		Name: module.GetAccessList, ID: 41, Sender: module.Core(), Receivers: []module.Party{{Name: "finance", ID: "7"}},
		Raised: time.Date(2026, 12, 21, 10, 0, 0, 5, time.FixedZone("", 8*3600)), Fields: api.Fields{"UserName": "op001"},
	}
	var got, want element
	body, _ := e.Encode(api.ModuleXML)
	if xml.Unmarshal(body, &got) != nil || xml.Unmarshal(sample(t, "event.xml"), &want) != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("as XML it is\n%s", body)
	}
	body, _ = e.Encode("")
	if string(body) != `{"type":"AAMNG","name":"getAccessList","id":41,"sender":{"name":"Core","id":"0"},`+
		`"receivers":[{"name":"finance","id":"7"}],"raised":"2026-12-21T02:00:00Z","fields":{"UserName":"op001"}}` {
		t.Errorf("as JSON it is %s", body)
	}
}

func TestAFieldStaysOneFieldInXML(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		value := rapid.StringOf(rapid.RuneFrom([]rune("<>&\"'/= \n\t]a工"))).Draw(t, "value")
		body, _ := module.Event{Fields: api.Fields{"UserName": value}}.Encode(api.ModuleXML)
		var got element
		if err := xml.Unmarshal(body, &got); err != nil || len(got.Children[0].Children) != 1 || got.Children[0].Children[0].Attrs[1].Value != value {
			t.Fatalf("%v in %s", err, body)
		}
	})
}

func TestAnAnswerReadsTheSameHoweverItIsWritten(t *testing.T) {
	plain := strings.Replace(string(sample(t, "reply.xml")), "Review invoices", "审核发票", 1)
	gbk, _ := simplifiedchinese.GBK.NewEncoder().String(`<?xml version="1.0" encoding="GB2312"?>` + plain)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="utf-16"?>` + plain)
	for _, text := range []string{
		plain, gbk, utf16, "\ufeff\r\n" + strings.ReplaceAll(plain, "\n", "\r\n"),
		`<?xml version="1.0" encoding="utf-16"?><!-- as .NET's StringWriter declares it -->` + plain,
		strings.Replace(plain, "<ReturnObjects", `<ReturnObjects xmlns="urn:finance"`, 1),
		`{"objects": [{"ID": "invoices", "Title": "审核发票", "URL": "/invoices", "Description": null}], "more": 1}`,
		`{"Objects": [{"id": " invoices ", "title": "审核发票", "url": "/invoices", "command": "rm", "order": 1.0}]}`,
	} {
		objects, err := module.ParseReply([]byte(text))
		functions, _ := module.Functions(objects)
		if want := []api.Function{{Path: "invoices", Title: "审核发票", Href: "/invoices"}}; err != nil || !reflect.DeepEqual(functions, want) {
			t.Errorf("%q: got %+v, %v", text, functions, err)
		}
	}
}

func objectsOf(n, fields int) string {
	var members []string
	for i := range fields {
		members = append(members, fmt.Sprintf(`"f%d":1`, i))
	}
	return `{"objects":[` + strings.TrimSuffix(strings.Repeat("{"+strings.Join(members, ",")+"},", n), ",") + "]}"
}

func TestAnAnswerThatIsUnsafeOrUnclearIsRefused(t *testing.T) {
	for _, fits := range []string{objectsOf(module.MaxObjects, 1), objectsOf(1, module.MaxFields), "", "{}", "<ReturnObjects/>"} {
		if _, err := module.ParseReply([]byte(fits)); err != nil {
			t.Errorf("%.40q: %v", fits, err)
		}
	}
	for text, says := range map[string]string{
		`<!DOCTYPE r [<!ENTITY e SYSTEM "file:///x">]><ReturnObjects/>`:                  "DOCTYPE",
		`<ReturnObjects><Object><Field Name="ID" Value="&e;"/></Object></ReturnObjects>`: "entity",
		`<ReturnObjects><Object><Object/></Object></ReturnObjects>`:                      "out of place",
		`<ReturnObjects/><ReturnObjects/>`:                                               "out of place",
		`<html>Sign in</html>`:                                                           "out of place",
		`<ReturnObjects><Object>`:                                                        "unexpected EOF",
		`<!-- nothing -->`:                                                               "no <ReturnObjects>",
		`{"objects":[{"Allow":false,"allow":true}]}`:                                     "twice",
		`{"objects":[{"ID":["a"]}]}`:                                                     "not text",
		`{"objects":["a"]}`:                                                              "not a JSON object",
		`{"objects":[]} {}`:                                                              "not JSON",
		`OK`:                                                                             "neither",
		objectsOf(module.MaxObjects+1, 1):                                                "more than 5000 objects",
		objectsOf(1, module.MaxFields+1):                                                 "more than 64 fields",
	} {
		if objects, err := module.ParseReply([]byte(text)); err == nil || objects != nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%.80q: got %v, want %q", text, err, says)
		}
	}
}

func TestAFunctionsNameMustBeClean(t *testing.T) {
	for _, id := range []string{"", "/hr/leave", "../hr", "a//b", "a/*", "--help", "a;b", "$(x)", "a\nb", "{{secret:x}}", strings.Repeat("a/", 8) + "a"} {
		if _, err := module.Functions([]api.Fields{{"ID": id}}); err == nil {
			t.Errorf("%q was taken", id)
		}
	}
}

func FuzzParseReply(f *testing.F) {
	f.Add(sample(f, "reply.xml"))
	f.Add([]byte(`{"objects":[{"ID":"a/b","Title.zh":"c","Allow":true,"Time":"2026-12-21 02:00:00"}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		objects, _ := module.ParseReply(data)
		_, _ = module.Log(objects, time.UTC)
		functions, _ := module.Functions(objects)
		for _, fn := range functions {
			if again, err := module.CleanPath(fn.Path); err != nil || again != fn.Path || strings.ContainsAny(fn.Title, "\x1b\n") {
				t.Fatalf("%+v is not clean", fn)
			}
		}
	})
}

func TestAnIDHasUpTo8Levels(t *testing.T) {
	testenv.Edge(t, 8, "8", func(n int) error {
		if _, err := module.CleanPath(strings.Repeat("a/", n-1) + "a"); err != nil {
			return err
		}
		return nil
	})
}
