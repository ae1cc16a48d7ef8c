package api

// The routes for rounds.
var (
	// StartRound queues a round over a prefix, or over everything.
	StartRound = Route[Name, RoundRequest]{"rounds/start"}
	// Round waits up to a second for a round to end, and reports how far it is.
	Round = Route[RoundRequest, Report]{"rounds/stat"}
	// Rounds lists finished rounds, newest first.
	Rounds = Route[RoundsRequest, []Report]{"rounds/list"}
	// Pause suspends or resumes scheduled rounds.
	Pause = Route[PauseRequest, None]{"rounds/pause"}
)

// RoundRequest names a round.
type RoundRequest struct {
	Round uint64 `json:"round"`
}

// RoundsRequest asks for past rounds.
type RoundsRequest struct {
	// Limit 0 asks for all that are kept.
	Limit int `json:"limit,omitempty"`
	// Brief leaves out the findings.
	Brief bool `json:"brief,omitempty"`
}

// PauseRequest suspends or resumes scheduled rounds.
type PauseRequest struct {
	Paused bool `json:"paused"`
}
