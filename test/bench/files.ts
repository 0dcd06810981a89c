import assert from 'node:assert/strict'
import { rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { gzipSync } from 'node:zlib'
import { scratchDir } from '../support/scratch.ts'
import { writeFailures } from './logs.ts'
import { fedlens, here, row, runNode } from './measure.ts'

const many = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const serverOf = (index) => `server-${index}.example.test`

function written(name, content) {
  const file = path.join(scratchDir(), name)
  writeFileSync(file, content)
  return file
}

/** Fourteen members a server, each an event of about 700 bytes. */
function sendJoin(servers) {
  const member = (index) => {
    const server = serverOf(index % servers)
    const user = `@user-${index}:${server}`
    return {
      type: 'm.room.member',
      sender: user,
      state_key: user,
      content: { membership: 'join', displayname: `User ${index}` },
      auth_events: many(4, (n) => `$${String(n).repeat(43)}`),
      prev_events: [`$${'p'.repeat(43)}`],
      hashes: { sha256: 'h'.repeat(43) },
      signatures: { [server]: { 'ed25519:a': 's'.repeat(86) } },
    }
  }
  return JSON.stringify({ state: many(14 * servers, member), auth_chain: [] })
}

function table(servers) {
  const rows = many(servers, (index) => `${serverOf(index)},1700000000000,600000`)
  return ['destination,retry_last_ts,retry_interval', ...rows].join('\n')
}

/** What the largest files of each kind cost. The targets only catch a reader that has stopped streaming. */
export async function files({ size }) {
  const rows = []
  async function measure(name, limit, file, args, options) {
    const { stdout, cpuMs, peakMb } = await runNode([...args, file], options)
    rows.push(
      row(`Peak memory, reading ${name}`, [peakMb], {
        limit,
        unit: ' MB',
        note: `${(cpuMs / 1000).toFixed(1)} s of CPU`,
      }),
    )
    rmSync(file)
    return stdout
  }

  const lists = [
    ['a /send_join response', size, sendJoin],
    ['a table of destinations', 10 * size, table],
    ['a list of names', 20 * size, (servers) => many(servers, serverOf).join('\n')],
  ]
  for (const [name, servers, make] of lists) {
    const found = await measure(`${name} with ${servers} servers`, 300, written('input', make(servers)), [
      here('read-file.ts'),
    ])
    assert.equal(Number(found), servers)
  }
  await measure(`a log of failures at ${20 * size} destinations`, 800, writeFailures(20 * size), [fedlens, 'log'])
  const bomb = Buffer.concat(Array(size / 10).fill(gzipSync(Buffer.alloc(2 ** 20, 'a'))))
  await measure(`a gzip of ${size / 10} MB of one letter`, 300, written('input.gz', bomb), [fedlens, 'log'], {
    exitCode: 2,
  })
  return rows
}
