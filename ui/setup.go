package ui

import (
	"context"
	"slices"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
)

// Where the master key can be kept.
const (
	inKeyring    = "OS keyring"
	inKeyFile    = "key file"
	inPassphrase = "passphrase"
)

// setupForm creates the store. The key goes where the user says or nowhere.
func setupForm(s *seat, first FirstRun) *form {
	name := textField("name admin", "Administrator", "admin").needed().
		explained("The first account. It adds everybody else, and can read the audit trail.")
	password := secretField("password", "Password").needed().explained(passwordAdvice)
	again := secretField("again", "Password again").needed()
	place := choiceField("key", "Keep the key in", inKeyring, inKeyring, inKeyFile, inPassphrase).
		explained("Everything stored is encrypted with one master key. ← and → choose where it is kept.")
	place.check = func() task[fact] { return keyAdvice(place.text(), first) }
	is := func(choice string) func() bool { return func() bool { return place.text() == choice } }
	file := textField("key_file", "Key file", first.KeyFile).needed().shownIf(is(inKeyFile)).
		explained("It is created now. Best keep it on another disk than the store.")
	phrase := secretField("passphrase", "Passphrase").needed().shownIf(is(inPassphrase))
	phraseAgain := secretField("passphrase_again", "Passphrase again").needed().shownIf(is(inPassphrase))

	var (
		setup       Setup
		plant       Plant
		recoveryKey string
		failure     error
	)
	f := &form{
		seat: s, name: "First-run set-up", verb: "Create the store",
		intro: []fact{
			heading("Welcome to the Integrated Control Panel"),
			paragraph("This machine has no store yet. Create one here, or quit and run “icp connect” to use the plant's server."),
		},
		fields: []*field{name, password, again, place, file, phrase, phraseAgain},
		submit: func() job {
			switch {
			case password.text() != again.text():
				return refuse("again", "The two passwords differ")
			case phrase.shown() && phrase.text() != phraseAgain.text():
				return refuse("passphrase_again", "The two passphrases differ")
			}
			setup = Setup{Admin: name.trimmed(), Password: password.text(), Passphrase: only(phrase.shown(), phrase.text())}
			keyFile, keyring := file.shown(), place.text() == inKeyring
			return withFile(file, func(ctx context.Context, _ api.Client, path string) error {
				if keyring {
					if err := first.checkKeyring(); err != nil {
						return err
					}
				}
				setup.KeyFile = only(keyFile, path)
				plant, recoveryKey, failure = first.Create(ctx, setup)
				if recoveryKey != "" {
					return nil // the key must be shown, whatever else failed
				}
				return failure
			})
		},
		done: func() {
			s.panel.plant = plant
			s.stack = []screen{recoveryKeyViewer(s, recoveryKey, func() {
				if failure != nil {
					s.fail(failure)
					return
				}
				s.panel.signInAs(setup.Admin, setup.Password)
			})}
		},
	}
	start(s, func(context.Context, api.Client) (api.None, error) { return api.None{}, first.checkKeyring() }, func(_ api.None, err error) {
		// The proposal changes only in the user's sight, before they have come to it.
		if err != nil && !place.changed() && f.at < slices.Index(f.fields, place) && s.awaited == 0 {
			place.propose(inKeyFile)
			place.help = "The OS keyring cannot be used here. " + place.help
		}
		f.refresh()
	})
	return f
}

// checkKeyring words a missing keyring for the form, and blames the choice of it.
func (first FirstRun) checkKeyring() error {
	if first.Keyring != nil {
		if err := first.Keyring(); err != nil {
			return api.Errorf(api.Failed, "%v", err).WithHint("Choose a key file or a passphrase.").At("key")
		}
	}
	return nil
}

func keyAdvice(place string, first FirstRun) task[fact] {
	return func(context.Context, api.Client) (fact, error) {
		switch place {
		case inKeyFile:
			return aside("Whoever can read the file can open the store."), nil
		case inPassphrase:
			return aside("It is asked for whenever the panel or a command starts."), nil
		}
		return aside("The store opens by itself for this OS account alone."), first.checkKeyring()
	}
}

func (m *model) signInAs(name, password string) {
	m.showSignIn("")
	var arrived arrival
	fetch(m.lobby, m.login(api.LoginRequest{Name: name, Password: password}, &arrived), func(api.None) {
		m.admit(arrived)
		m.front.say("The store is ready. Add an application, then a role that may use it, then users who hold the role.")
	})
}

// recoveryKeyViewer shows the key this once. No key leaves it without a question.
func recoveryKeyViewer(s *seat, key string, then func()) *viewer {
	const question = "Is the recovery key stored somewhere safe?"
	return &viewer{
		seat: s, name: "Recovery key", lastChance: question,
		facts: []fact{
			heading("Your recovery key"), {},
			{text: key, tone: strong}, {},
			paragraph("If the master key is ever lost, or this machine with it, only this opens the store and its backups. " +
				"Write it down or print it, and keep it away from this machine."), {},
			{text: "It is shown only now.", tone: warning},
		},
		keys: []binding{
			bind("enter", "go on", func() { s.confirm(question, shownOnce, "it is", then) }),
			bind("s", "save it to a file", func() { s.open(saveRecoveryKeyForm(s, key)) }),
		},
	}
}

func saveRecoveryKeyForm(s *seat, key string) *form {
	file := textField("file", "File", "").needed().explained("A new file, best on a removable disk.")
	return &form{
		seat: s, name: "Save the recovery key", fields: []*field{file}, casual: true,
		submit: func() job {
			return withFile(file, func(_ context.Context, _ api.Client, path string) error {
				return atomicfile.WriteNew(path, []byte(key+"\n"))
			})
		},
		done: func() { s.say("Saved as " + file.trimmed() + ".") },
	}
}

func passphraseForm(s *seat, unlock func(context.Context, string) (Plant, error)) *form {
	phrase := secretField("passphrase", "Passphrase").needed()
	var plant Plant
	return &form{
		seat: s, name: "Open the store", verb: "Open", fields: []*field{phrase}, casual: true,
		intro: []fact{paragraph("This machine's store is behind a passphrase. It is not anybody's password: signing in comes next.")},
		submit: func() job {
			typed := phrase.text()
			phrase.editor.set("")
			return func(ctx context.Context, _ api.Client) (none api.None, err error) {
				plant, err = unlock(ctx, typed)
				return none, err
			}
		},
		done: func() {
			s.panel.plant = plant
			s.panel.showSignIn("")
		},
	}
}
