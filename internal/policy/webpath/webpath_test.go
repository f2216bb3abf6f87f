package webpath_test

import (
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/icp/icp/internal/policy/webpath"
	"github.com/icp/icp/internal/testkit/testenv"
)

func TestAPathIsNormalised(t *testing.T) {
	longest := "/" + strings.Repeat("a", webpath.MaxLength-1)
	for sent, want := range map[string]string{
		"/": "/", "//": "/", "/a/": "/a/", "/a//b": "/a/b", "/a/./b/.": "/a/b/", "/a/x/../b": "/a/b", "/a/x/%2e%2E/b": "/a/b", "/a/x/..;y/b": "/a/b",
		"/a;jsessionid=1/b;v=2": "/a/b", "/%61/%7e": "/a/~", "/工 作": "/%E5%B7%A5%20%E4%BD%9C", "/100%25": "/100%25", "/a%3Fb%23c": "/a%3Fb%23c", "/a#b": "/a%23b",
		longest: longest,
	} {
		if got, err := webpath.Parse(sent); err != nil || got.String() != want {
			t.Errorf("%.40s: got %.40s, %v; want %.40s", sent, got, err, want)
		}
	}
}

func TestAPathThatServersReadDifferentlyIsRefused(t *testing.T) {
	for _, sent := range []string{
		"", "*", "a", "/..", "/a/../..", `/a\b`, "/a%5Cb", "/a%2fb", "/a／b", "/a%00", "/a%0d%0a", "/%zz", "/%", "/%252e%252e", "/%25u002e", "/%c0%ae",
		"/...", "/..%20", "/%20", "/..%3Bx", "/%3Bx", "/．．", "/" + strings.Repeat("a", webpath.MaxLength),
	} {
		if got, err := webpath.Parse(sent); err == nil {
			t.Errorf("%.40q was taken for %.40q", sent, got)
		}
	}
}

// Whichever href some server takes the forwarded path to lie under, it is one that was checked.
func TestEveryServersReadingIsGoverned(t *testing.T) {
	texts := []string{"/", "/a", "/a/print", "/a/print/a"}
	var hrefs []webpath.Path
	for _, text := range texts {
		href, _ := webpath.Parse(text)
		hrefs = append(hrefs, href)
	}
	cut := func(at string) func(string) string {
		return func(s string) string { s, _, _ = strings.Cut(s, at); return s }
	}
	habits := []func(string) string{strings.ToLower, cut(";"), cut(":"), func(s string) string { return strings.TrimRight(s, ". ") }}
	part := rapid.SampledFrom([]string{"a", "a", "A", "print", "print", "PRINT", "%70rint", "print.", "print%20", "print;x", "print%3Bx", "print::$DATA", "", ".", "..", "..;", "%2e%2e", "x"})
	testenv.Property(t, func(t *rapid.T) {
		p, err := webpath.Parse("/a/" + strings.Join(rapid.SliceOfN(part, 1, 4).Draw(t, "parts"), "/"))
		if err != nil {
			return
		}
		for server := range 1 << len(habits) {
			decoded, _ := url.PathUnescape(p.String())
			segments := strings.Split(decoded, "/")
			for i := range segments {
				for h, habit := range habits {
					if server&(1<<h) != 0 {
						segments[i] = habit(segments[i])
					}
				}
			}
			read, longest := path.Clean(strings.Join(segments, "/"))+"/", 0
			for i, text := range texts {
				if strings.HasPrefix(read, text+"/") {
					longest = i
				}
			}
			if !slices.Contains(webpath.Governing(p, hrefs), longest) {
				t.Fatalf("a server reads %s as %s, but %s was not checked", p, read, texts[longest])
			}
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("/a/%2e%2e/b;c/%25/工.")
	f.Fuzz(func(t *testing.T, sent string) {
		p, err := webpath.Parse(sent)
		if err != nil {
			return
		}
		if again, err := webpath.Parse(p.String()); err != nil || again.String() != p.String() || again.Key() != p.Key() {
			t.Fatalf("%q became %q, and then %q, %v", sent, p, again, err)
		}
	})
}

func FuzzAnHrefStaysOnItsSite(f *testing.F) {
	f.Add("https://orders.example:8443/app/?a=b c#top", "list?x=1")
	f.Add("http://[::1]", "/%2e/a")
	f.Fuzz(func(t *testing.T, address, href string) {
		site, err := webpath.ParseSite(address)
		if err != nil {
			return
		}
		page, err := site.Page(href)
		if err != nil {
			page = site.Home
		}
		given, _ := url.Parse(address)
		if opened, err := url.Parse(site.Origin + page.String()); err != nil || opened.Host != given.Host || strings.HasPrefix(page.String(), "//") {
			t.Errorf("%q on %q opens %q (%v)", href, address, site.Origin+page.String(), err)
		}
	})
}

func TestAnHrefGovernsItsSuffixedForms(t *testing.T) {
	var hrefs []webpath.Path
	for _, text := range []string{"/", "/orders/wipe", "/orders/wipe.css", "/admin.php"} {
		href, _ := webpath.Parse(text)
		hrefs = append(hrefs, href)
	}
	for sent, want := range map[string][]int{
		"/orders/wipe.json": {0, 1}, "/orders/WIPE.tar.gz": {0, 1}, "/orders/wipe%2Ejson": {0, 1}, "/orders/wipe.php/7": {0, 1}, "/orders/wipe .json": {0, 1},
		"/orders.php/wipe.json": {0, 1}, "/admin": {0, 3}, "/admin.php.bak": {0, 3},
		"/orders/wipe": {1}, "/orders/wipe.css": {2}, "/orders/wiper": {0}, "/orders.json": {0}, "/admin.css": {0},
	} {
		p, _ := webpath.Parse(sent)
		if got := webpath.Governing(p, hrefs); !slices.Equal(got, want) {
			t.Errorf("%s is governed by %v, want %v", sent, got, want)
		}
	}
	if p, _ := webpath.Parse("/orders/wipe.json"); webpath.Governing(p, hrefs[1:]) != nil {
		t.Error("a suffix brought a path into the application")
	}
}
