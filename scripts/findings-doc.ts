// Writes docs/findings.md from the catalogue of codes: node scripts/findings-doc.ts
import { writeFileSync } from 'node:fs'
import path from 'node:path'
import { format, resolveConfig } from 'prettier'
import { SECTIONS } from '../shared/findings/codes.ts'

export const FINDINGS_FILE = path.join(import.meta.dirname, '../docs/findings.md')

const INTRODUCTION = `# Findings

Every finding in a report has a code. Look it up here to see what it means and how to fix it. In this report the code is \`http.bad-gateway\`:

\`\`\`console checked
$ fedlens check --demo pixel-coop.test
…
Error: Homeserver down behind its proxy  http.bad-gateway
  nginx answers at matrix.pixel-coop.test:443, but the homeserver behind it does not (502 Bad Gateway).
…
\`\`\`

Prefer the fix in your own report, which has your names and your proxy's settings. A fault has the same code in [a check](check.md), a sweep, a watch, [a test between two servers](between.md), [a room's diagnosis](rooms.md) and [a log](logs.md).

An **error** stops a real Synapse from joining a room for the first time, or from delivering a message. A **warning** stops neither, and **info** never changes the verdict.`

const LIMITS = `## Limits

A \`local.\` finding never counts against the server. A fault at one address is only a warning while Synapse would use another that works. In a log, [some codes cover more causes](logs.md#what-it-finds) than they do in a check.

This page is generated from the catalogue of codes by \`node scripts/findings-doc.ts\`.`

const cell = (text) => text.replace(/[\\|<*_]/g, '\\$&')

function table(entries) {
  const rows = Object.entries(entries).map(
    ([code, { severities, meaning, fix }]) =>
      `| \`${code}\` | ${severities.join(', ')} | ${cell(meaning)} | ${cell(fix)} |`,
  )
  return ['| Code | Severity | Meaning | Fix |', '| - | - | - | - |', ...rows].join('\n')
}

export async function findingsDoc() {
  const sections = Object.entries(SECTIONS).map(([heading, entries]) => `## ${heading}\n\n${table(entries)}`)
  return format([INTRODUCTION, ...sections, LIMITS].join('\n\n'), {
    ...(await resolveConfig(FINDINGS_FILE)),
    parser: 'markdown',
  })
}

if (process.argv[1] === import.meta.filename) writeFileSync(FINDINGS_FILE, await findingsDoc())
