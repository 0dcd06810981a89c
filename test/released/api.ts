import { globSync, readFileSync } from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished } from 'vitest'
import { z } from 'zod'
import { startCli } from '../support/cli.ts'
import { releaseLab } from './outputs.ts'

const jsonSchemaOf = (schema, io) => z.toJSONSchema(schema, { io, unrepresentable: 'any' })

/** The only API commands that the manual names, each with an input. All others are free to change. */
const NAMED_COMMANDS = {
  'check.run': { server: 'good.test', realm: 'own', thorough: true },
  'between.run': { servers: ['good.test', 'srv.test'], realm: 'own', askWhy: true },
  'watch.status': null,
}

function addSchema(facts, subject, schema, at = '') {
  for (const option of schema.anyOf ?? schema.oneOf ?? []) addSchema(facts, subject, option, at)
  for (const type of [schema.type ?? []].flat())
    facts.add(`${subject}: ${at || '.'}`, type === 'integer' ? 'number' : type)
  for (const [key, field] of Object.entries(schema.properties ?? {})) addSchema(facts, subject, field, `${at}.${key}`)
  if (schema.items) addSchema(facts, subject, schema.items, `${at}[]`)
}

async function firstEventOf({ body }) {
  let text = ''
  for await (const chunk of body.pipeThrough(new TextDecoderStream())) {
    const [, data] = /^data: (.*)\n/m.exec((text += chunk)) ?? []
    if (data) return JSON.parse(data)
  }
}

/** The routes of `fedlens serve`, and the named commands as they answer and as they are declared. */
export async function api(facts, checkout) {
  const { flags } = await releaseLab({ name: 'slow.test', delayMs: 150 })
  const cli = startCli(['serve', '--json', '--tester-api', ...flags], { checkout })
  onTestFinished(() => cli.stop())
  const address = JSON.parse((await cli.printed(/^\{.*\}\n/))[0])
  facts.addFields('serve --json', address)

  async function send(route, { query = '', body } = {}) {
    const request = body && { method: 'POST', headers: { authorization: `Bearer ${address.token}` }, body }
    const response = await fetch(new URL(route + query, address.url), request)
    const [subject, type] = [`${body ? 'POST' : 'GET'} ${route}`, response.headers.get('content-type')?.split(';')[0]]
    facts.add(subject, `${response.status} ${type}`)
    if (type !== 'application/json') return response
    const json = await response.json()
    facts.addFields(subject, json)
    return json
  }

  const events = await send('/api/events', { query: `?token=${address.token}` })
  const { commands } = await import(pathToFileURL(path.join(checkout, 'shared/api/index.ts')).href)
  for (const [name, input] of Object.entries(NAMED_COMMANDS)) {
    const { ok } = await send(`/api/commands/${name}`, { body: JSON.stringify(input) })
    expect(ok, `the API command ${name}`).toBe(true)
    addSchema(facts, `${name} takes`, jsonSchemaOf(commands[name].input, 'input'))
    addSchema(facts, `${name} gives`, jsonSchemaOf(commands[name].output, 'output'))
  }
  // Only a check that takes a while reports its progress. An event's payload is not documented.
  const slowCheck = JSON.stringify({ ...NAMED_COMMANDS['check.run'], server: 'slow.test', thorough: false })
  await send('/api/commands/check.run', { body: slowCheck })
  for (const key of Object.keys(await firstEventOf(events))) facts.add(`an event: .${key}`)

  await send('/api/commands/no.such', { body: 'null' })
  await send('/api/files', { query: '?name=list.txt', body: 'good.test' })
  await (await send('/')).text()
  await send('/api/report', { query: '?server_name=good.test' })
  for (const name of ['good.test', 'expired.test']) {
    const response = await send('/api/federation-ok', { query: `?server_name=${name}` })
    facts.add(`GET /api/federation-ok of ${name}`, (await response.text()).trim())
  }
}

/** Each list or union of strings in the types that the command and the window share, whatever it is called. */
export function declaredSets(checkout) {
  return globSync('shared/**/*.ts', { cwd: checkout }).flatMap((file) => {
    const lists = readFileSync(path.join(checkout, file), 'utf8').match(/'[\w-]+'(\s*[,|]\s*'[\w-]+')*/g) ?? []
    return lists.map((list) => list.match(/[\w-]+/g))
  })
}

/** Another test keeps that page true to the rules. */
export function findings(facts, checkout) {
  const page = readFileSync(path.join(checkout, 'docs/findings.md'), 'utf8')
  for (const [, code] of page.matchAll(/^\| `([^`]+)`/gm)) facts.add(`the finding code ${code}`)
}
