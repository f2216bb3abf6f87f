package backup

import (
	"bytes"
	"testing"
)

func FuzzBackupItemsReadAsTheyWereWritten(f *testing.F) {
	f.Add([]byte("\x01\x00\x01\x00\x00\x00\x02kvv"))
	f.Add([]byte("\x00\x00\x01\x3f\xff\xff\xffk"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var again bytes.Buffer
		if it, err := readItem(bytes.NewReader(data)); err == nil && (writeItem(&again, it) != nil || !bytes.HasPrefix(data, again.Bytes())) {
			t.Errorf("%q was read as %q", data, &again)
		}
	})
}
