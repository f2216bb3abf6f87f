// Package plainsecret finds passwords that were typed into an application, where exports and the audit trail show them.
// It goes by names and patterns, so it can miss one. Of this project it may import only ism/api.
package plainsecret

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/icp/icp/ism/api"
)

// A Found is one text that looks like a secret.
type Found struct {
	Place  string // such as "env.DB_PASSWORD of ledger/post"
	Secret string
	// Name suits a stored value for it. It is empty on a command line, where no {{secret:NAME}} may stand.
	Name string
}

// Find returns all that an application has.
func Find(app api.App) (all []Found) {
	Replace(app, func(f Found) string {
		all = append(all, f)
		return f.Secret
	})
	return all
}

// Warnings returns a sentence for each that an application has. None holds the secret.
func Warnings(app api.App) (sentences []string) {
	for _, f := range Find(app) {
		sentences = append(sentences, f.Place+" seems to hold a password in plain text, which exports and the audit trail show")
	}
	return sentences
}

// Advice says what to do about a warning.
const Advice = "Store it with `icp config set`, and write {{secret:NAME}} in its place, or {{file:NAME}} in a command. If it was saved, change the password too."

// Replace returns a copy of app in which each secret is replaced by what with returns for it.
func Replace(app api.App, with func(Found) string) api.App {
	r := replacer{with, app.Name}
	app.Program = r.program("", app.Program)
	for i, system := range []**api.Program{&app.Linux, &app.Windows, &app.Darwin} {
		if *system != nil {
			*system = new(r.program([]string{"linux.", "windows.", "darwin."}[i], **system))
		}
	}
	app.Headers = r.pairs("headers.", app.Headers)
	if user, password, has := strings.Cut(app.BasicAuth, ":"); has {
		app.BasicAuth = user + ":" + r.whole("basic_auth", "password", password)
	}
	app.Functions = slices.Clone(app.Functions)
	for i, f := range app.Functions {
		r.owner = app.Name + "/" + f.Path
		f.Command, f.Args, f.Env = r.words("command", f.Command), r.words("args", f.Args), r.pairs("env.", f.Env)
		app.Functions[i] = f
	}
	return app
}

type replacer struct {
	with  func(Found) string
	owner string
}

var (
	// secretName fits DB_PASSWORD, PGPASSWORD and X-Api-Key, but not PASSWORD_FILE, SSH_ASKPASS or PWD.
	secretName = lazy(`(?i)(passwor[dt]|passwd|passphrase|kennwort|secret|token|authorization|sshpass|[_.-](pwd|pw)|(^|[_.-])pass|(api|secret|access)[_.-]?key)$`)
	// secretPart has the password of a URL or of a connection string as its one group that matches.
	secretPart = lazy(`(?i)://[^/:@\s]*:([^/@\s]+)@|(?:^|[\s;&?_-])(?:pg)?(?:password|passwd|pwd)=([^\s;&]+)`)
	// secretOption has the password of a well-known program's command line as its one group that matches.
	secretOption = lazy(`--pass(?:word|wd)? ([^\s-]\S*)|\b(?:mysql|mariadb)\w*\b.* -p(\S+)|\bsshpass -p ?(\S+)|\b(?:sqlcmd|bcp)\b.* -P ?(\S+)` +
		`|\bcurl\b.* (?:-u|--user) ?[^\s:]+:(\S+)|\bsqlplus\b.*? \w+/([^\s@]+)`)
	noSecret = lazy(`(?i)^(|yes|no|true|false|on|off|0|1|\$\w+|\$\{\w+\}|%\w+%)$|\{\{`)
)

func lazy(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

func (r replacer) program(prefix string, p api.Program) api.Program {
	p.Command, p.Env = r.words(prefix+"command", p.Command), r.pairs(prefix+"env.", p.Env)
	return p
}

func (r replacer) words(key string, words []string) []string {
	words = slices.Clone(words)
	for i, word := range words {
		words[i] = r.part(key, "", word)
	}
	// An option's password may be a word of its own, or lie inside a shell's script.
	line := strings.Join(words, " ")
	if at := secretOption().FindStringSubmatchIndex(line); at != nil {
		from, to := onlyGroup(at)
		for i, word := range words {
			if from < len(word) {
				words[i] = word[:from] + r.whole(key, "", word[from:to]) + word[to:]
				break
			}
			from, to = from-len(word)-1, to-len(word)-1
		}
	}
	return words
}

// onlyGroup returns the place of the one group that has matched.
func onlyGroup(at []int) (from, to int) {
	i := 2 + slices.IndexFunc(at[2:], func(n int) bool { return n >= 0 })
	return at[i], at[i+1]
}

func (r replacer) pairs(prefix string, pairs map[string]string) map[string]string {
	pairs = maps.Clone(pairs)
	for _, key := range slices.Sorted(maps.Keys(pairs)) {
		if name := strings.ToLower(key); secretName().MatchString(key) {
			pairs[key] = r.whole(prefix+key, name, pairs[key])
		} else {
			pairs[key] = r.part(prefix+key, name+"_password", pairs[key])
		}
	}
	return pairs
}

func (r replacer) whole(key, name, text string) string {
	if noSecret().MatchString(strings.Trim(text, `"'`)) {
		return text
	}
	return r.with(Found{Place: key + " of " + r.owner, Secret: text, Name: name})
}

func (r replacer) part(key, name, text string) string {
	at := secretPart().FindStringSubmatchIndex(text)
	if at == nil {
		return text
	}
	from, to := onlyGroup(at)
	return text[:from] + r.whole(key, name, text[from:to]) + text[to:]
}
