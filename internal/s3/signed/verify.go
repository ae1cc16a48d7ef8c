// Package signed checks the Signature Version 4 of an S3 request, in a header or
// a presigned URL, and then its body against all that the request says of it.
// versitygw does the checks; the Fiber types that it works on end here.
package signed

import (
	"crypto/hmac"
	"crypto/sha256"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gofiber/fiber/v3"
	"github.com/valyala/fasthttp"
	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"
)

const (
	timeFormat   = "20060102T150405Z"
	headerSHA256 = "X-Amz-Content-Sha256"
)

// Verifier is safe for concurrent use.
type Verifier struct{ app *fiber.App }

// NewVerifier returns a Verifier that accepts signatures for any region.
func NewVerifier() *Verifier {
	// Otherwise Fiber's strings point into buffers that it uses again.
	return &Verifier{fiber.New(fiber.Config{Immutable: true})}
}

// Request is one whose signature is good. Its body is not checked yet.
type Request struct {
	// Region is the one that the client signed for.
	Region string
	// Header includes the x-amz- fields that a presigned URL has in its query.
	Header http.Header

	length int64 // of the body on the wire, or -1
	// The rest seeds the signatures of chunks. A presigned URL has none.
	auth      utils.AuthData
	date      time.Time
	key       []byte
	canonical string
}

// Secret returns the secret of an access key, or the error to refuse it with.
type Secret func(accessKey string) (string, error)

// Verify checks the signature of r, whose parsed query is given. It calls secret
// at most once, and reads nothing of the body.
func (v *Verifier) Verify(r *http.Request, query url.Values, secret Secret) (*Request, error) {
	ctx := v.app.AcquireCtx(restate(r, query))
	defer v.app.ReleaseCtx(ctx)
	switch inHeader, inURL := r.Header.Get("Authorization") != "", utils.IsPresignedURLAuth(ctx); {
	case inHeader && inURL:
		return nil, refusal(http.StatusBadRequest, "InvalidArgument", "A request is signed in its Authorization header or in its URL, not in both.")
	case inHeader:
		return verifyHeader(ctx, r, secret)
	case inURL:
		return verifyURL(ctx, r, query, secret)
	}
	return nil, s3err.GetAPIError(s3err.ErrAccessDenied)
}

func verifyHeader(ctx fiber.Ctx, r *http.Request, secret Secret) (*Request, error) {
	auth, err := utils.ParseAuthorization(r.Header.Get("Authorization"))
	if err != nil {
		return nil, err
	}
	date, err := signingTime(r.Header)
	if err != nil {
		return nil, s3err.GetAPIError(s3err.ErrMissingDateHeader)
	}
	if err := utils.ValidateDate(date); err != nil {
		return nil, err
	}
	payload := r.Header.Get(headerSHA256)
	switch {
	case date.Format("20060102") != auth.Date:
		return nil, s3err.MalformedAuth.DateMismatch()
	case payload == "":
		return nil, s3err.GetAPIError(s3err.ErrMissingContentSha256)
	}
	key, err := signingKey(auth, secret)
	if err != nil {
		return nil, err
	}
	canonical, err := utils.CheckValidSignature(ctx, auth, key, payload, date, max(r.ContentLength, 0))
	if err != nil {
		return nil, err
	}
	return &Request{Region: auth.Region, Header: r.Header, length: r.ContentLength, auth: auth, date: date, key: key, canonical: canonical}, nil
}

func signingTime(header http.Header) (time.Time, error) {
	if text := header.Get("X-Amz-Date"); text != "" {
		return time.Parse(timeFormat, text)
	}
	if date, err := http.ParseTime(header.Get("Date")); err == nil {
		return date.UTC(), nil
	}
	return time.Parse(timeFormat, header.Get("Date"))
}

func verifyURL(ctx fiber.Ctx, r *http.Request, query url.Values, secret Secret) (*Request, error) {
	if utils.IsPresignedURLAuthV2(ctx) {
		return nil, s3err.GetAPIError(s3err.ErrUnsupportedAuthorizationMechanism)
	}
	auth, err := utils.ParsePresignedURIParts(ctx, "")
	if err != nil {
		return nil, err
	}
	// A date in the future would stretch the URL's life past its limit.
	if date, _ := time.Parse(timeFormat, auth.Date); time.Until(date) > 15*time.Minute {
		return nil, s3err.GetAPIError(s3err.ErrRequestNotReadyYet)
	}
	key, err := signingKey(auth, secret)
	if err != nil {
		return nil, err
	}
	if err := utils.CheckPresignedSignature(ctx, auth, key); err != nil {
		return nil, err
	}
	return &Request{Region: auth.Region, Header: withQuery(r.Header, query), length: r.ContentLength}, nil
}

// withQuery puts back the header fields that a presigner moved into the URL.
func withQuery(header http.Header, query url.Values) http.Header {
	header = header.Clone()
	for name, values := range query {
		switch field := strings.ToLower(name); field {
		case "x-amz-algorithm", "x-amz-credential", "x-amz-date", "x-amz-expires", "x-amz-signedheaders", "x-amz-signature":
		case "x-amz-sdk-checksum-algorithm":
		default:
			// Some SDKs presign a put with the CRC of the empty body that they hold.
			placeholder := field == "x-amz-checksum-crc32" && values[0] == "AAAAAA=="
			if strings.HasPrefix(field, "x-amz-") && !placeholder {
				header[http.CanonicalHeaderKey(name)] = values
			}
		}
	}
	return header
}

func signingKey(auth utils.AuthData, secret Secret) ([]byte, error) {
	text, err := secret(auth.Access)
	if err != nil {
		return nil, err
	}
	key := []byte("AWS4" + text)
	for _, scope := range []string{auth.Date[:8], auth.Region, "s3", "aws4_request"} {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(scope))
		key = mac.Sum(nil)
	}
	return key, nil
}

// restate gives the head of r to Fiber. Path and query go in as the gateway has
// decoded them, so that it acts on just what the signature covers.
func restate(r *http.Request, query url.Values) *fasthttp.RequestCtx {
	ctx := new(fasthttp.RequestCtx)
	header := &ctx.Request.Header
	header.SetMethod(r.Method)
	header.SetHost(r.Host)
	// Left alone, fasthttp would drop or rewrite fields that may be signed.
	header.Cookie("") // it parses cookies once, so let that be while there are none
	header.DisableSpecialHeader()
	for field, values := range r.Header {
		for _, value := range values {
			header.Add(field, value)
		}
	}
	for _, coding := range r.TransferEncoding {
		header.Add("Transfer-Encoding", coding)
	}
	header.EnableSpecialHeader()
	if r.ContentLength > 0 {
		header.SetContentLength(int(r.ContentLength))
	}
	uri := ctx.Request.URI()
	uri.SetPath(r.URL.Path)
	uri.SetQueryString(query.Encode())
	return ctx
}

func refusal(status int, code, message string) error {
	return s3err.APIError{HTTPStatusCode: status, Code: code, Description: message}
}
