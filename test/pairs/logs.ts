import { gistOf, requestsWith, summaryOf } from '../support/synapse-lines.ts'

/** The findings in a real Synapse's log, as "code side", each once. `about` keeps its dealings with one other server. */
export async function logged(synapse, { about, from = 0 } = {}) {
  const whole = synapse.log().slice(from)
  const log = about ? requestsWith(whole, [about.serverName, about.serverName.toLowerCase()]) : whole
  return [...new Set(gistOf(await summaryOf(log)))].toSorted()
}

/** Runs `work`, and gives the findings that it left in each Synapse's log. The last line of a request follows its answer. */
export async function loggedDuring(synapses, work) {
  const starts = synapses.map((synapse) => synapse.log().length)
  await work()
  await Promise.all(synapses.map(({ admin }) => admin.rooms()))
  return Promise.all(synapses.map((synapse, index) => logged(synapse, { from: starts[index] })))
}
