package catalog

import "time"

// Time converts the catalog's Unix nanoseconds, in which 0 is never.
func Time(nanos int64) time.Time {
	if nanos == 0 {
		return time.Time{}
	}
	return time.Unix(0, nanos).UTC()
}

// seconds gives the Unix seconds in which a stripe keeps its times.
func seconds(nanos int64) uint32 { return uint32(nanos / int64(time.Second)) }
