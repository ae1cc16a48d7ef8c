package s3

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/s3/checksum"
)

// partsFormat is the version of both things that the catalog keeps about parts.
const partsFormat = "1"

func newerFormat(what, version string) error {
	return fmt.Errorf("%s has format %.20q, and this gateway reads format %s; upgrade holdfast-s3", what, version, partsFormat)
}

// partTag is stored as a part's ETag, the one text that a part has:
// "MD5", or "MD5 FORMAT ALGORITHM VALUE". Without its padding a SHA-512 just fits.
type partTag struct {
	etag string
	sum  checksum.Sum
}

func (t partTag) String() string {
	if t.sum.Algorithm == "" {
		return t.etag
	}
	return strings.Join([]string{t.etag, partsFormat, string(t.sum.Algorithm), strings.TrimRight(t.sum.Value, "=")}, " ")
}

func tagOf(p client.Part) (partTag, error) {
	words := strings.Split(p.ETag, " ")
	switch {
	case len(words) == 1:
		return partTag{etag: etagOf(client.Object{ETag: p.ETag, CRC32C: p.CRC32C, Revision: p.Revision})}, nil
	case words[1] != partsFormat || len(words) != 4:
		return partTag{}, newerFormat(fmt.Sprintf("the tag of part %d", p.Number), words[1])
	}
	padding := strings.Repeat("=", -len(words[3])&3)
	return partTag{words[0], checksum.Sum{Algorithm: checksum.Algorithm(words[2]), Value: words[3] + padding}}, nil
}

// headerPartSizes keeps where a multipart object was joined, for GET ?partNumber:
// "FORMAT COUNTxSIZE COUNTxSIZE ...".
const (
	headerPartSizes = "holdfast-part-sizes"
	maxPartSizes    = 1 << 10
)

var multipartETag = regexp.MustCompile(`^[0-9a-f]{32}-[0-9]+$`)

// formatSizes returns "" if the sizes vary too much to be worth keeping.
func formatSizes(parts []client.Part) string {
	text := partsFormat
	for len(parts) > 0 {
		run := 1
		for run < len(parts) && parts[run].Size == parts[0].Size {
			run++
		}
		if text += fmt.Sprintf(" %dx%d", run, parts[0].Size); len(text) > maxPartSizes {
			return ""
		}
		parts = parts[run:]
	}
	return text
}

// partSizes counts an object that was put whole as one part.
func partSizes(o client.Object) (sizes []int64, multipart bool, err error) {
	if !multipartETag.MatchString(o.ETag) {
		return []int64{o.Size}, false, nil
	}
	unknown := unsupported("partNumber for this object, whose parts' sizes were not kept; use Range")
	runs := strings.Fields(o.Headers[headerPartSizes])
	if len(runs) == 0 {
		return nil, true, unknown
	}
	if runs[0] != partsFormat {
		return nil, true, newerFormat("the list of the parts of "+o.Name, runs[0])
	}
	left := o.Size
	for _, run := range runs[1:] {
		countText, sizeText, _ := strings.Cut(run, "x")
		count, _ := strconv.Atoi(countText)
		size, err := strconv.ParseInt(sizeText, 10, 64)
		if err != nil || size < 0 || count < 1 || count > api.MaxParts-len(sizes) || size > left/int64(count) {
			return nil, true, unknown
		}
		for range count {
			sizes, left = append(sizes, size), left-size
		}
	}
	if left != 0 {
		return nil, true, unknown
	}
	return sizes, true, nil
}
