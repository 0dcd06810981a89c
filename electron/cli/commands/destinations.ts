import type { Command } from 'commander'
import { registerBehind, registerShow } from '../destinations/catch-up.ts'
import { registerList } from '../destinations/list.ts'
import { registerReset, registerResets } from '../destinations/reset.ts'
import { registerHints, registerTriage, registerWake } from '../destinations/sweeps.ts'
import { addHomeserverFlags } from '../sign-in-flags.ts'

const WHERE_TO_START = `
Start with:
  fedlens login example.org            sign in as an admin, once
  fedlens destinations behind          which servers have undelivered messages?
  fedlens destinations triage          which failing servers answer again?
  fedlens destinations behind --demo   try it without a homeserver`

export function register(program: Command): void {
  const destinations = program
    .command('destinations')
    .description("list and reset your Synapse's destinations, through its admin API")
    .addHelpText('after', WHERE_TO_START)
  addHomeserverFlags(destinations).option('--demo', 'use the built-in demo homeserver, on loopback')

  for (const add of [
    registerList,
    registerBehind,
    registerShow,
    registerReset,
    registerResets,
    registerTriage,
    registerHints,
    registerWake,
  ])
    add(destinations)
}
