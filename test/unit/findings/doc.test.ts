import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { FINDINGS_FILE, findingsDoc } from '../../../scripts/findings-doc.ts'

it('docs/findings.md is what `node scripts/findings-doc.ts` writes', async () => {
  expect(readFileSync(FINDINGS_FILE, 'utf8')).toBe(await findingsDoc())
})
