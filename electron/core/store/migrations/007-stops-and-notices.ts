export const stopsAndNotices = `
-- Null for a sweep that was stored without them.
ALTER TABLE sweeps ADD COLUMN stops_json TEXT;

UPDATE sweeps SET notices_json = without_quoted_input(notices_json)
WHERE json_valid(notices_json) AND notices_json != without_quoted_input(notices_json);

-- Earlier formats left deleted text in the file. Erasing it takes more than one transaction, and drops this table last.
CREATE TABLE erasure_pending (unused INTEGER) STRICT;
`
