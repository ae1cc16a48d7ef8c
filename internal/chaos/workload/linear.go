package workload

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"
)

// searchLimit bounds the search for an order of one folder's operations.
const searchLimit = time.Minute

// folder is the model's state: the keys now, and at the last backup.
type folder struct{ now, saved [slots]Value }

// after returns the state after op, and whether op could have been next.
func (f folder) after(op Op) (folder, bool) {
	switch op.Kind {
	case Put:
		f.now[op.Slot] = op.Value
	case Delete:
		if op.Outcome == Absent {
			return f, f.now[op.Slot] == ""
		}
		// What it removed may be a put that byFolder left out.
		f.now[op.Slot] = ""
	case Get:
		return f, f.now[op.Slot] == op.Value
	case List:
		return f, f.now == op.Listed
	case Backup:
		f.saved = f.now
	case Restore:
		f.now = f.saved
	}
	return f, true
}

// Nonlinear describes the folders whose operations fit no single order. A write
// that was acknowledged and lost shows here, and so does one that was refused
// and took effect.
func (h History) Nonlinear() (problems []string) {
	model := porcupine.Model{
		Init: func() any { return folder{} },
		Step: func(state, op, _ any) (bool, any) {
			next, possible := state.(folder).after(op.(Op))
			return possible, next
		},
	}
	folders := h.byFolder()
	for _, name := range slices.Sorted(maps.Keys(folders)) {
		ops := folders[name]
		switch porcupine.CheckOperationsTimeout(model, ops, searchLimit) {
		case porcupine.Ok:
		case porcupine.Unknown:
			problems = append(problems, fmt.Sprintf("no order of the %d operations in %s/%s was found within %s", len(ops), Bucket, name, searchLimit))
		case porcupine.Illegal:
			problems = append(problems, fmt.Sprintf("no order of operations explains %s", firstMisfit(model, ops)))
		}
	}
	return problems
}

// byFolder keeps the operations that changed or saw something. A put of unknown
// outcome that no one saw constrains nothing, and would double the search.
func (h History) byFolder() map[string][]porcupine.Operation {
	seen := map[Value]bool{}
	for _, op := range h {
		if op.Kind == Get {
			seen[op.Value] = true
		}
		for _, v := range op.Listed {
			seen[v] = true
		}
	}
	folders := map[string][]porcupine.Operation{}
	var everywhere []porcupine.Operation
	for _, op := range h {
		timed := porcupine.Operation{Input: op, Call: int64(op.Call), Return: int64(op.Return)}
		if op.Outcome == Unknown {
			timed.Return = math.MaxInt64
		}
		switch {
		case op.Kind == Audit:
		case op.Outcome == Failed && (op.Kind != Get || op.Value == ""):
		case op.Outcome == Unknown && op.Kind == Put && !seen[op.Value]:
		case op.Kind == Backup || op.Kind == Restore:
			everywhere = append(everywhere, timed)
		default:
			folders[op.Folder] = append(folders[op.Folder], timed)
		}
	}
	for name, ops := range folders {
		folders[name] = append(ops, everywhere...)
	}
	return folders
}

// firstMisfit returns the earliest operation to end that the longest possible
// order leaves out.
func firstMisfit(model porcupine.Model, ops []porcupine.Operation) Op {
	_, info := porcupine.CheckOperationsVerbose(model, ops, searchLimit)
	var longest []int
	for _, order := range slices.Concat(info.PartialLinearizations()...) {
		if len(order) > len(longest) {
			longest = order
		}
	}
	slices.Sort(longest)
	first := -1
	for i, op := range ops {
		if _, placed := slices.BinarySearch(longest, i); !placed && (first < 0 || op.Return < ops[first].Return) {
			first = i
		}
	}
	return ops[max(first, 0)].Input.(Op)
}
