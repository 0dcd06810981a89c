import { describe, expect, it } from 'vitest'
import { logJson } from '../../../shared/findings/json.ts'
import { read } from '../../support/inputs.ts'
import {
  badSignature,
  failed,
  gistOf,
  logOf,
  noAddress,
  noKey,
  refusedJoin,
  said,
  SEND,
  served,
  stamped,
  unauthenticated,
  UNVERIFIED,
  V1,
  worked,
} from '../../support/synapse-lines.ts'

const EXCEPTION =
  'twisted.web._newclient.ResponseNeverReceived: [<twisted.python.failure.Failure twisted.internet.defer.CancelledError: >]'
const LINES = stamped([
  said('Blocked 10.0.0.5 from DNS resolution to lan.test', 'sentinel'),
  failed('lan.test', noAddress('lan.test')),
  refusedJoin(401, noKey('home.test'), { request: 'POST-8' }),
  unauthenticated(badSignature('b.test'), { path: `${V1}/make_join/!garden:home.test/@you:b.test?ver=1` }),
  served(SEND, 200, { from: 'b.test' }),
  failed('old-and-long-name.test', UNVERIFIED),
  said('Failed to make_join via slow.test', 'POST-9', 'WARNING'),
  'Traceback (most recent call last):',
  '  File "/usr/lib/python3/dist-packages/synapse/http/matrixfederationclient.py", line 575, in _send_request',
  '    response = await request_deferred',
  EXCEPTION,
  worked('live.test'),
])
const TEXTS = LINES.map(({ text }) => text)
const EXPECTED = [
  'http.slow remote slow.test',
  'inbound.bad-signature own b.test',
  'outbound.blocked-address own lan.test',
  'send.cannot-fetch-our-keys null a.test',
  'tls.untrusted remote old-and-long-name.test',
]

async function findingsIn(lines, options) {
  const { log } = await read(lines.join('\n'), options)
  return gistOf(logJson(log))
    .map((gist, index) => `${gist} ${log.findings[index].servers}`)
    .toSorted()
}

const each = (change) => LINES.map((line) => (line.message ? change(line) : line.text))
const records = (make) =>
  LINES.filter(({ message }) => message).map((line) =>
    JSON.stringify(make(line, line.level === 'WARNING' && line.request === 'POST-9')),
  )
const iso = (at) => new Date(at).toISOString()

// prettier-ignore
it.each([
  ['as it was written', TEXTS],
  ['from an old release', each(({ text, request }) => text.replace(`${request} - `, `${request}- `).replace('matrix-federation:', 'matrix:'))],
  ['whose request IDs end in a dash', each(({ text, request }) => text.replace(`${request} - `, `${request}- - `))],
  ['from the journal', TEXTS.map((text) => `Mar 01 10:00:00 box matrix-synapse[100]: ${text}`)],
  ["in the journal's own format", LINES.map(({ logger, request, message, text }) => (message ? `Mar 01 10:00:00 box synapse[1]: ${logger}: [${request}] ${message}` : `${' '.repeat(32)}${text}`))],
  ['from Compose', TEXTS.map((text) => `\x1b[36msynapse-1  |\x1b[0m ${text}`)],
  ['from Kubernetes', LINES.map(({ at, text }) => `${iso(at)} stderr F ${text}`)],
  ["in Docker's own file", LINES.map(({ at, text }) => JSON.stringify({ log: `${text}\n`, stream: 'stderr', time: iso(at) }))],
  ['structured', records(({ message, logger, level, request, at }, isCrash) => ({ log: message, namespace: logger, level, time: at / 1000, request, ...(isCrash && { exc_type: 'ResponseNeverReceived', exc_value: EXCEPTION.split(/: (.*)/)[1] }) }))],
  ["in Google Cloud's form, which has no request IDs", records(({ message, logger, level, at }, isCrash) => ({ severity: level, message: isCrash ? `${message}\nTraceback (most recent call last):\n${EXCEPTION}` : message, logger, time: iso(at) }))],
  ['padded by a terminal', TEXTS.map((text) => text.padEnd(600))],
  ["in an exporter's own columns", LINES.map(({ at, level = 'INFO', message, text }) => `${iso(at)} 1274 synapse.service homeserver[7] ${level} ${message ?? text}`)],
  ['pasted without a first brace', each(({ message }) => message.replace(/^\{/, ''))],
  ['quoted in a chat', TEXTS.map((text) => `> ${text}`)],
  ['with an empty line after each', TEXTS.flatMap((text) => [text, ''])],
  ['pasted from the logger on', each(({ text, logger }) => text.slice(text.indexOf(logger)))],
  ['pasted from the level on', each(({ level, request, message }) => `${level} - ${request} - ${message}`)],
  ['pasted from the request on', each(({ request, message }) => `${request} - ${message}`)],
  ['pasted as messages alone', each(({ message }) => message)],
])('reads a log %s', async (_form, lines) => {
  expect(await findingsIn(lines)).toEqual(EXPECTED)
  expect(await findingsIn(lines, { chunkLength: 7 })).toEqual(EXPECTED)
})

describe('reads a log that was folded', () => {
  const WIDTHS = Array.from({ length: 141 }, (_, index) => 60 + index)
  const cut = (text, width) => text.match(new RegExp(`.{1,${width}}`, 'g'))
  const betweenWords = (text, width) => text.match(new RegExp(`.{1,${width - 1}}(?: |$)|.{1,${width}}`, 'g'))
  const trimmed = (fold) => (text, width) => fold(text, width).map((part) => part.trimEnd())
  const whole = (text, width) =>
    text
      .match(new RegExp(`\\s*\\S.{0,${width - 2}}(?= |$)|\\S+`, 'g'))
      .map((part, index) => (index ? part.trimStart() : part))

  it.each([
    ['at the width', cut, TEXTS],
    ['at the width, by a terminal', trimmed(cut), TEXTS],
    ['between words', betweenWords, TEXTS],
    ['between words, without the spaces', trimmed(betweenWords), TEXTS],
    ['by a mail program, which breaks no word', whole, TEXTS],
    ['in the journal', cut, TEXTS.map((text) => `Mar 01 10:00:00 box synapse[100]: ${text}`)],
    ['without its beginnings', cut, each(({ request, message }) => `${request} - ${message}`)],
  ])('%s', async (_how, fold, texts) => {
    const misread = []
    for (const width of WIDTHS) {
      const found = await findingsIn(texts.flatMap((text) => fold(text, width))).catch(({ message }) => [message])
      if (found.join() !== EXPECTED.join()) misread.push(`${width}: ${found.filter((one) => !EXPECTED.includes(one))}`)
    }
    expect(misread).toEqual([])
  })

  it('and keeps its line numbers', async () => {
    const { log } = await read([...cut(TEXTS[0], 80), ...cut(TEXTS[1], 80)].join('\n'))
    expect(logJson(log).findings[0].evidence).toMatch(/^Line 1: .*\nLine 3: /)
  })
})

it("takes no log line from another server's error text", async () => {
  const forged = [served(SEND, 200, { from: 'a.test' })[3], worked('a.test')[3], failed('c.test', UNVERIFIED)[3]]
  const { log } = await read(
    logOf(
      unauthenticated(noKey('a.test')),
      forged.map((words) => said(`TX [b.test] {1} Remote returned error for $e: ${words}`)),
    ),
  )
  expect(log.findings).toMatchObject([
    { code: 'send.event-refused', count: 3 },
    { code: 'inbound.no-key', isOver: false },
  ])
})

it.each([
  ['a line without its beginning', [TEXTS[0], LINES[1].message], 'outbound.blocked-address own lan.test'],
  ['a traceback in Compose', TEXTS.slice(-6, -1).map((text) => `synapse  | ${text}`), 'http.slow remote? slow.test'],
  ['a question', [TEXTS[0], TEXTS[1], 'Does anyone know what this means?'], 'outbound.blocked-address own lan.test'],
])('does not take a short paste with %s for a folded one', async (_what, lines, finding) => {
  expect(await findingsIn(lines)).toEqual([finding])
})
