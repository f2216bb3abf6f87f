package ui

import (
	"context"

	"github.com/icp/icp/internal/sys/atomicfile"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/ui/internal/phrase"
	"github.com/icp/icp/ui/internal/session"
	"github.com/icp/icp/ui/internal/task"
	"github.com/icp/icp/ui/internal/widget"
)

// Where the master key can be kept.
const (
	inKeyring    = "OS keyring"
	inKeyFile    = "key file"
	inPassphrase = "passphrase"
)

// setupForm creates the store. If the key cannot go where the user says, no store is created.
func setupForm(s *userSession, first FirstRun) *widget.Form {
	name := widget.TextField("name admin", "Administrator", "admin").Required().
		WithHelp("The first account. It adds everybody else, and can read the audit trail.")
	password := widget.SecretField("password", "Password").Required().WithHelp(widget.PasswordAdvice)
	again := widget.SecretField("again", "Password again").Required()
	place := widget.ChoiceField("key", "Keep the key in", inKeyring, inKeyring, inKeyFile, inPassphrase).
		WithHelp("Everything stored is encrypted with one master key. ← and → choose where it is kept.")
	place.Check = func() task.Task[widget.Block] { return keyAdvice(place.Text(), first) }
	is := func(choice string) func() bool { return func() bool { return place.Text() == choice } }
	file := widget.TextField("key_file", "Key file", first.KeyFile).Required().ShownIf(is(inKeyFile)).
		WithHelp("It is created now. Best keep it on another disk than the store.")
	passphrase := widget.SecretField("passphrase", "Passphrase").Required().ShownIf(is(inPassphrase))
	passphraseAgain := widget.SecretField("passphrase_again", "Passphrase again").Required().ShownIf(is(inPassphrase))

	var (
		setup       Setup
		plant       Plant
		recoveryKey string
		failure     error
	)
	f := &widget.Form{
		Stack: s.Stack, Name: "First-run set-up", Verb: "Create the store",
		Intro: []widget.Block{
			widget.Heading("Welcome to the Integrated Control Panel"),
			widget.Paragraph("This machine has no store yet. Create one here, or quit and run “icp connect” to use the plant's server."),
		},
		Fields: []*widget.Field{name, password, again, place, file, passphrase, passphraseAgain},
		Submit: func() task.Job {
			switch {
			case password.Text() != again.Text():
				return task.Refuse("again", "The two passwords differ")
			case passphrase.Shown() && passphrase.Text() != passphraseAgain.Text():
				return task.Refuse("passphrase_again", "The two passphrases differ")
			}
			setup = Setup{Admin: name.Trimmed(), Password: password.Text(), Passphrase: phrase.If(passphrase.Shown(), passphrase.Text())}
			keyFile, keyring := file.Shown(), place.Text() == inKeyring
			return session.WithFile(file, func(ctx context.Context, _ api.Client, path string) error {
				if keyring {
					if err := first.checkKeyring(); err != nil {
						return err
					}
				}
				setup.KeyFile = phrase.If(keyFile, path)
				plant, recoveryKey, failure = first.Create(ctx, setup)
				if recoveryKey != "" {
					return nil // the key must be shown, whatever else failed
				}
				return failure
			})
		},
		Done: func() {
			s.model.usePlant(plant)
			s.Reset(recoveryKeyViewer(s, recoveryKey, func() {
				if failure != nil {
					s.Fail(failure)
					return
				}
				s.model.signInAs(setup.Admin, setup.Password)
			}))
		},
	}
	widget.Start(s.Stack, func(context.Context, api.Client) (api.None, error) { return api.None{}, first.checkKeyring() }, func(_ api.None, err error) {
		// Change the proposal only if the user has not reached the field yet, so that they see it.
		if err != nil && !place.Changed() && f.FocusIsAbove(place) && !s.Awaiting() {
			place.SetInitial(inKeyFile)
			place.Help = "The OS keyring cannot be used here. " + place.Help
		}
		f.Refresh()
	})
	return f
}

// checkKeyring returns an error that marks the choice of the keyring, if that cannot be used.
func (first FirstRun) checkKeyring() error {
	if first.Keyring != nil {
		if err := first.Keyring(); err != nil {
			return api.Errorf(api.Failed, "%v", err).WithHint("Choose a key file or a passphrase.").At("key")
		}
	}
	return nil
}

func keyAdvice(place string, first FirstRun) task.Task[widget.Block] {
	return func(context.Context, api.Client) (widget.Block, error) {
		switch place {
		case inKeyFile:
			return widget.Note("Whoever can read the file can open the store."), nil
		case inPassphrase:
			return widget.Note("It is asked for whenever the panel or a command starts."), nil
		}
		return widget.Note("The store opens by itself for this OS account alone."), first.checkKeyring()
	}
}

func (m *model) signInAs(name, password string) {
	m.showSignIn("")
	var result loginResult
	widget.Fetch(m.anonymous.Stack, m.login(api.LoginRequest{Name: name, Password: password}, &result), func(api.None) {
		m.enterSession(result)
		m.front.Say("The store is ready. Add an application, then a role that may use it, then users who hold the role.")
	})
}

// recoveryKeyViewer shows the key this once. No key leaves it without a question.
func recoveryKeyViewer(s *userSession, key string, then func()) *widget.Viewer {
	const question = "Is the recovery key stored somewhere safe?"
	return &widget.Viewer{
		Stack: s.Stack, Name: "Recovery key", QuitQuestion: question,
		Blocks: []widget.Block{
			widget.Heading("Your recovery key"), {},
			{Text: key, Style: widget.Strong}, {},
			widget.Paragraph("If the master key is ever lost, or this machine with it, only this opens the store and its backups. " +
				"Write it down or print it, and keep it away from this machine."), {},
			{Text: "It is shown only now.", Style: widget.Warning},
		},
		Keys: []widget.Binding{
			widget.Bind("enter", "go on", func() { s.Confirm(question, widget.ShownOnce, "it is", then) }),
			widget.Bind("s", "save it to a file", func() { s.Open(saveRecoveryKeyForm(s, key)) }),
		},
	}
}

func saveRecoveryKeyForm(s *userSession, key string) *widget.Form {
	file := widget.TextField("file", "File", "").Required().WithHelp("A new file, best on a removable disk.")
	return &widget.Form{
		Stack: s.Stack, Name: "Save the recovery key", Fields: []*widget.Field{file}, Discardable: true,
		Submit: func() task.Job {
			return session.WithFile(file, func(_ context.Context, _ api.Client, path string) error {
				return atomicfile.WriteNew(path, []byte(key+"\n"))
			})
		},
		Done: func() { s.Say("Saved as " + file.Trimmed() + ".") },
	}
}

func passphraseForm(s *userSession, unlock func(context.Context, string) (Plant, error)) *widget.Form {
	passphrase := widget.SecretField("passphrase", "Passphrase").Required()
	var plant Plant
	return &widget.Form{
		Stack: s.Stack, Name: "Open the store", Verb: "Open", Fields: []*widget.Field{passphrase}, Discardable: true,
		Intro: []widget.Block{widget.Paragraph("This machine's store is behind a passphrase. It is not anybody's password: signing in comes next.")},
		Submit: func() task.Job {
			typed := passphrase.Text()
			passphrase.Set("")
			return func(ctx context.Context, _ api.Client) (none api.None, err error) {
				plant, err = unlock(ctx, typed)
				return none, err
			}
		},
		Done: func() {
			s.model.usePlant(plant)
			s.model.showSignIn("")
		},
	}
}
