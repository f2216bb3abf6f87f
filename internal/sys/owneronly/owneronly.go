// Package owneronly makes files and folders that are closed to other accounts:
// by their mode, or on Windows by an access list of their own.
// It imports nothing of this project.
package owneronly
