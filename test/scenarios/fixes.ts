import { lines } from './terms.ts'

// A fix takes the first finding and the set-up, and returns what changes in the set-up.

const LABELS = { modsecurity: 'apache' }

/** The last snippet, which has to be meant for the proxy that it is pasted into. */
export function printedFor(proxy, { remedy }) {
  const { label = 'no snippet', code } = remedy.snippets.at(-1) ?? {}
  if (!label.toLowerCase().includes(LABELS[proxy] ?? proxy)) throw new Error(`The fix for ${proxy} is: ${label}`)
  return code
}

export const inPlaceOfSite = (finding, { proxy }) => ({ site: printedFor(proxy, finding) })
export const aboveSite = (finding, { proxy, site }) => ({ site: lines(printedFor(proxy, finding), site) })
export const belowSite = (finding, { proxy, site }) => ({ site: lines(site, printedFor(proxy, finding)) })
export const inPlaceOfWebsite = (finding) => ({ website: printedFor('nginx', finding) })

export const inPlaceOfInnerSite = (finding, { inner }) => ({
  inner: { ...inner, site: printedFor(inner.proxy, finding) },
})

export const asListener = ({ fix }) => ({ listener: /names: \[(.*)\]/.exec(fix)[1].split(', ') })

/** For advice that is carried out rather than pasted. It has to say what `words` match. */
export function asAdvised(words, changes) {
  return ({ fix }) => {
    if (!words.test(fix)) throw new Error(`The fix does not say ${words}: ${fix}`)
    return changes
  }
}
