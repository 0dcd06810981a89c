import { readdirSync } from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import { onTestFinished } from 'vitest'
import { z } from 'zod'
import { startCli } from '../support/cli.ts'
import { releaseLab } from './outputs.ts'

const sourceOf = (checkout, file) => import(pathToFileURL(path.join(checkout, file)).href)

/** Its routes, and the name of each command that it answers to. */
export async function serve(facts, checkout) {
  const { flags } = await releaseLab()
  const cli = startCli(['serve', '--json', '--tester-api', ...flags], { checkout })
  onTestFinished(() => cli.stop())
  const address = JSON.parse((await cli.printed(/^\{.*\}\n/))[0])
  facts.addFields('serve --json', address)
  const headers = { authorization: `Bearer ${address.token}` }
  const send = (method, route, body) => fetch(new URL(route, address.url), { method, headers, body })

  for (const [method, route, query = '', body] of [
    ['GET', '/'],
    ['POST', '/api/commands/app.info', '', 'null'],
    ['POST', '/api/commands/no.such', '', 'null'],
    ['POST', '/api/files', '?name=list.txt', 'good.test'],
    ['GET', '/api/events', `?token=${address.token}`],
    ['GET', '/api/report', '?server_name=good.test'],
    ['GET', '/api/federation-ok', '?server_name=good.test'],
  ]) {
    const response = await send(method, route + query, body)
    const type = response.headers.get('content-type')?.split(';')[0]
    facts.add(`${method} ${route}`, `${response.status} ${type}`)
    if (type === 'application/json') facts.addFields(`${method} ${route}`, await response.json())
    else await response.body.cancel()
  }

  // No command takes a bare number, so none of them runs.
  for (const name of Object.keys((await sourceOf(checkout, 'shared/api/index.ts')).commands)) {
    const { error } = await (await send('POST', `/api/commands/${name}`, '7')).json()
    if (error.code === 'invalid-input') facts.add(`the API command ${name}`)
  }
}

function addSchema(facts, subject, schema, at = '') {
  const thing = `${subject}: ${at || '.'}`
  for (const option of schema.anyOf ?? schema.oneOf ?? []) addSchema(facts, subject, option, at)
  for (const type of [schema.type ?? []].flat()) facts.add(thing, type === 'integer' ? 'number' : type)
  for (const value of schema.enum ?? [schema.const ?? []].flat()) facts.add(`${thing} = ${value}`)
  for (const [key, field] of Object.entries(schema.properties ?? {})) addSchema(facts, subject, field, `${at}.${key}`)
  if (schema.items) addSchema(facts, subject, schema.items, `${at}[]`)
  if (schema.additionalProperties) addSchema(facts, subject, schema.additionalProperties, `${at}.*`)
}

/** The declared contract, which also has the fields and values that no run here brings out. */
export async function api(facts, checkout) {
  const { commands } = await sourceOf(checkout, 'shared/api/index.ts')
  const add = (subject, schema, io) => addSchema(facts, subject, z.toJSONSchema(schema, { io, unrepresentable: 'any' }))
  for (const [name, { input, output }] of Object.entries(commands)) {
    add(`${name} takes`, input, 'input')
    add(`${name} gives`, output, 'output')
  }
  for (const file of readdirSync(path.join(checkout, 'shared/api'))) {
    const tables = Object.entries(await sourceOf(checkout, `shared/api/${file}`)).filter(([name]) =>
      /Events$/.test(name),
    )
    for (const [, events] of tables)
      for (const [name, payload] of Object.entries(events)) add(`the event ${name}`, payload, 'output')
  }
}

/** The code of every rule. */
export async function findings(facts, checkout) {
  const { findingsDoc } = await sourceOf(checkout, 'scripts/findings-doc.ts')
  for (const [, code] of (await findingsDoc()).matchAll(/^\| `([^`]+)`/gm)) facts.add(`the finding code ${code}`)
}
