#!/bin/sh
# Notes for the next shift, kept encrypted in the working folder.
#
#   handover.sh write UNIT TEXT
#   handover.sh read
#
# Under set -e, a denial (status 4) or any failure of `icp ask` ends the script.
set -eu
notes=handover.notes

case ${1-read} in
write)
	unit=${2:?name a unit} text=${3:?say what to note}
	icp ask can write --form "unit=$unit" >&2
	earlier=
	if [ -f "$notes" ]; then earlier=$(icp ask decrypt <"$notes"); fi
	printf '%s\n' ${earlier:+"$earlier"} "unit $unit, $ICP_USER: $text" | icp ask encrypt >"$notes.new"
	icp ask log write "unit/$unit"
	mv "$notes.new" "$notes"
	;;
read)
	icp ask log read notes
	if [ -f "$notes" ]; then icp ask decrypt <"$notes"; else echo "There are no notes."; fi
	;;
*)
	echo "usage: handover.sh write UNIT TEXT | read" >&2
	exit 2
	;;
esac
