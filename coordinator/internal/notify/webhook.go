// Package notify posts the reports of rounds that found something to a webhook.
package notify

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/api"
)

const (
	maxQueued   = 64
	maxAttempts = 8
	maxFindings = 1000
)

// message is the body of a post. Text lets chat services show it as it is.
type message struct {
	Event   string     `json:"event"`
	Cluster string     `json:"cluster"`
	Text    string     `json:"text"`
	Report  api.Report `json:"report"`
}

// Webhook delivers in order, and never holds up a round.
type Webhook struct {
	url, cluster string
	log          *slog.Logger
	queue        chan message
}

// New returns a webhook, which does nothing if address is empty.
func New(address, cluster string, log *slog.Logger) *Webhook {
	return &Webhook{url: address, cluster: cluster, log: log, queue: make(chan message, maxQueued)}
}

// Post queues a report, with a sentence that sums it up.
func (h *Webhook) Post(text string, report api.Report) {
	if h.url == "" {
		return
	}
	if extra := len(report.Findings) - maxFindings; extra > 0 {
		report.Findings, report.FindingsOmitted = report.Findings[:maxFindings], report.FindingsOmitted+int64(extra)
	}
	select {
	case h.queue <- message{"findings", h.cluster, text, report}:
	default:
		h.log.Error("the webhook is too far behind, and misses a report", "round", report.Round)
	}
}

// Run delivers until ctx ends.
func (h *Webhook) Run(ctx context.Context) {
	client := &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}, Timeout: 10 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-h.queue:
			err := h.send(ctx, client, m)
			for attempt := 1; err != nil && attempt < maxAttempts && wait.For(ctx, time.Second<<attempt/2); attempt++ {
				err = h.send(ctx, client, m)
			}
			if err != nil {
				h.log.Error("cannot deliver a report to the webhook", "round", m.Report.Round, "error", err)
			}
		}
	}
}

func (h *Webhook) send(ctx context.Context, client *http.Client, m message) error {
	body, err := json.Marshal(m)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, h.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := client.Do(req)
	if failure := new(url.Error); errors.As(err, &failure) {
		return failure.Err // the URL is often a secret, and stays out of the log
	} else if err != nil {
		return err
	}
	defer resp.Body.Close()
	if resp.StatusCode/100 != 2 {
		return fmt.Errorf("it replied %d", resp.StatusCode)
	}
	return nil
}
