export const network = `
-- Null for a sweep that was stored without its pace.
ALTER TABLE sweeps ADD COLUMN network_json TEXT;
`
