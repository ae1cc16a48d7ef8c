package commands

import (
	"testing"

	"github.com/holdfast/holdfast/internal/api"
)

func TestChoosePort(t *testing.T) {
	members := []api.Member{{Name: "c1", Address: "127.0.0.1:7400"}, {Name: "n1", Address: "127.0.0.1:7403"}, {Name: "n2", Address: "[::1]:9000"}}
	for _, c := range []struct {
		host         string
		wanted, want int
	}{{"", 0, 7406}, {"localhost", 7405, 0}, {"", 7398, 0}, {"", 7397, 7397}, {"other", 0, 7400}, {"[::1]", 0, 9003}} {
		if got, err := choosePort(c.host, c.wanted, members); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("%+v: got %d, %v", c, got, err)
		}
	}
}
