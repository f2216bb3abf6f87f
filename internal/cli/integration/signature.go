package integration

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/icp/icp/internal/cli/command"
	"github.com/icp/icp/internal/cli/console"
	"github.com/icp/icp/ism/api"
	"github.com/icp/icp/sdk"
)

const maxSignatureFile = 1 << 20

// A recordRef gives a record by its file or by its digest.
type recordRef struct{ file, digest string }

func (r *recordRef) flags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&r.file, "file", "", "the record's `file`, byte for byte; - is standard input")
	cmd.Flags().StringVar(&r.digest, "digest", "", "the record's SHA-256 in `hex`, in place of its file")
}

func digestOf(con *console.Console, r recordRef) (sum [sha256.Size]byte, err error) {
	if (r.file == "") == (r.digest == "") {
		return sum, api.Errorf(api.Invalid, "give the record by either --file or --digest")
	}
	if r.digest != "" {
		given, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(r.digest)), "sha256:"))
		if err != nil || len(given) != len(sum) {
			return sum, api.Errorf(api.Invalid, "--digest is not a SHA-256 sum").WithHint("Give its 64 hexadecimal digits.")
		}
		return [sha256.Size]byte(given), nil
	}
	in, hash := con.Stdin, sha256.New()
	if r.file != "-" {
		if in, err = os.Open(r.file); err == nil {
			defer in.Close()
		}
	}
	if err == nil {
		_, err = io.Copy(hash, in)
	}
	if err != nil {
		return sum, api.Errorf(api.Invalid, "the record cannot be read: %v", err)
	}
	return [sha256.Size]byte(hash.Sum(nil)), nil
}

func askSignCommand(e *command.Env) *cobra.Command {
	var ref recordRef
	var label string
	cmd := launchAPICommand(e, "sign MEANING", "Have the user sign a record, and print the signature", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		digest, err := digestOf(e.Console, ref)
		if err != nil {
			return err
		}
		if label == "" && ref.file != "" && ref.file != "-" {
			label = filepath.Base(ref.file)
		}
		s, err := sdk.Sign(ctx, label, args[0], digest)
		if err != nil {
			return err
		}
		return console.Show(e.Console, s, func(p *console.Page, s sdk.Signature) { p.Line("%s", s.Token) })
	})
	cmd.Long = cmd.Short + ". MEANING is what they say by signing, such as approved.\n" +
		"It waits while the panel asks for their password, and ends with 4 if they decline."
	ref.flags(cmd)
	cmd.Flags().StringVar(&label, "record", "", "the `name` that the user knows the record by (default: the file's)")
	return cmd
}

// SignatureCommand returns `icp signature`, which the help lists apart from Commands.
func SignatureCommand(e *command.Env) *cobra.Command {
	return command.Group("signature", "Check the signatures that users have given to records",
		verifySignatureCommand(e),
		command.New(e, "keys", "Print the key that checks signatures, as a JSON Web Key Set", cobra.NoArgs, func(ctx context.Context, _ []string) error {
			keys, err := signatureKeys(ctx, e)
			if err != nil {
				return err
			}
			e.Console.JSON = true
			return console.Show(e.Console, keys, nil)
		}))
}

func signatureKeys(ctx context.Context, e *command.Env) (api.KeySet, error) {
	conn, err := e.Connect()
	if err != nil {
		return api.KeySet{}, err
	}
	return api.SignatureKeys.Call(ctx, api.Client{Conn: conn}, api.None{})
}

func verifySignatureCommand(e *command.Env) *cobra.Command {
	var ref recordRef
	var keysFile, meaning string
	var cmd *cobra.Command
	cmd = command.New(e, "verify SIGNATURE", "Check the signature in a file against its record", cobra.ExactArgs(1), func(ctx context.Context, args []string) error {
		// An unset shell variable must not turn a check into a weaker one that passes.
		for _, name := range []string{"keys", "meaning"} {
			if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
				return api.Errorf(api.Invalid, "--%s is empty", name)
			}
		}
		if ref.file == "-" && (args[0] == "-" || keysFile == "-") {
			return api.Errorf(api.Invalid, "only one thing can come on standard input")
		}
		token, err := readSignature(e.Console, args[0])
		if err != nil {
			return err
		}
		digest, err := digestOf(e.Console, ref)
		if err != nil {
			return err
		}
		keys, err := readSignatureKeys(ctx, e, keysFile)
		if err != nil {
			return err
		}
		s, err := sdk.VerifySignature(token, keys, digest)
		if err != nil {
			return api.Errorf(api.Damaged, "%v", err)
		}
		if meaning != "" && !strings.EqualFold(s.Meaning, strings.TrimSpace(meaning)) {
			return api.Errorf(api.Damaged, "%s signed the record as %q, not as %q", s.User, s.Meaning, meaning)
		}
		return console.Show(e.Console, s, printSignature)
	})
	cmd.Long = cmd.Short + ". It needs no sign-in, and with --keys no store or server.\n" +
		"It ends with status 6 if the signature or the record was altered."
	ref.flags(cmd)
	cmd.Flags().StringVar(&keysFile, "keys", "", "the `file` that icp signature keys wrote (default: ask the ISM)")
	cmd.Flags().StringVar(&meaning, "meaning", "", "accept only a signature with this `meaning`")
	return cmd
}

func printSignature(p *console.Page, s sdk.Signature) {
	p.Line("The signature is good.")
	p.Field("Signed by", cmp.Or(s.FullName, s.User))
	p.Field("User", s.User)
	p.Field("Time", s.Time.Format(time.RFC3339))
	p.Field("Meaning", s.Meaning)
	p.Field("Application", s.App)
	p.Field("Record", s.Record)
	p.Field("Digest", s.Digest)
}

// readSignature takes what `icp ask sign` printed, with or without --json, even if a mail has wrapped it.
func readSignature(con *console.Console, path string) (string, error) {
	name, text, err := con.ReadText(path, maxSignatureFile)
	if err != nil {
		return "", err
	}
	var whole struct{ Signature string } // its other members are copies, which prove nothing
	if json.Unmarshal([]byte(text), &whole) == nil {
		text = whole.Signature
	}
	text = strings.Join(strings.Fields(text), "")
	if !strings.HasPrefix(text, "ey") {
		return "", api.Errorf(api.Invalid, "%s holds no signature", name).WithHint("Name the file with what `icp ask sign` printed, and give the record with --file.")
	}
	return text, nil
}

func readSignatureKeys(ctx context.Context, e *command.Env, path string) ([]byte, error) {
	if path == "" {
		keys, err := signatureKeys(ctx, e)
		if err != nil {
			return nil, err
		}
		return json.Marshal(keys)
	}
	name, text, err := e.Console.ReadText(path, maxSignatureFile)
	if keys := (api.KeySet{}); err == nil && (json.Unmarshal([]byte(text), &keys) != nil || len(keys.Keys) == 0) {
		err = api.Errorf(api.Invalid, "%s is not a JSON Web Key Set", name).WithHint("`icp signature keys > keys.json` saves one.")
	}
	return []byte(text), err
}
