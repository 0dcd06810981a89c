export const deep = `
ALTER TABLE sweeps ADD COLUMN deep INTEGER NOT NULL DEFAULT 0;
-- Null where the server was not examined deeply.
ALTER TABLE attempts ADD COLUMN assessment_json TEXT;
`
