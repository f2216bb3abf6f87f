package main

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"errors"
	"io"
	"time"
)

// packTar writes a tar.gz that says nothing of who made it, or where.
func packTar(w io.Writer, files tree, modified time.Time) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, name := range files.paths() {
		data := files[name]
		if err := archive.WriteHeader(&tar.Header{Name: name, Size: int64(len(data)), Mode: int64(modeOf(data)), ModTime: modified}); err != nil {
			return err
		}
		if _, err := archive.Write(data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

// packZip is packTar for Windows.
func packZip(w io.Writer, files tree, modified time.Time) error {
	archive := zip.NewWriter(w)
	for _, name := range files.paths() {
		header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: modified}
		header.SetMode(modeOf(files[name]))
		file, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := file.Write(files[name]); err != nil {
			return err
		}
	}
	return archive.Close()
}
