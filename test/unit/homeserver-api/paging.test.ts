import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { readAllPages } from '../../../electron/core/homeserver-api/admin-client.ts'

const same = (row) => row

describe('reading every page', () => {
  it('returns each row that was there throughout, once, whatever comes and goes between pages', async () => {
    const keys = fc.uniqueArray(fc.nat(999), { maxLength: 300, size: 'max' })
    const shifts = fc.array(fc.record({ added: keys, removed: keys }), { maxLength: 6 })
    const property = fc.asyncProperty(keys, shifts, fc.integer({ min: 20, max: 100 }), async (first, changes, size) => {
      const table = new Set(first)
      const lasting = new Set(first)
      let turn = 0
      async function readPage(from) {
        const sorted = [...table].sort((a, b) => a - b)
        const { added = [], removed = [] } = changes[turn++] ?? {}
        for (const key of added) table.add(key)
        for (const key of removed) [table, lasting].forEach((set) => set.delete(key))
        return { rows: sorted.slice(from, from + size), hasMore: from + size < sorted.length }
      }
      const rows = await readAllPages(readPage, same)
      expect(new Set(rows).size).toBe(rows.length)
      expect([...lasting].filter((key) => !rows.includes(key))).toEqual([])
    })
    await fc.assert(property, { numRuns: 300 })
  })

  it.each([1, 2, 3])('copes with a server that gives pages of %i', async (size) => {
    const table = [...'abcdefg']
    const readPage = async (from) => ({ rows: table.slice(from, from + size), hasMore: from + size < table.length })
    expect(await readAllPages(readPage, same)).toEqual(table)
  })

  it('ends a list that repeats itself, is empty for ever, or has no end', async () => {
    const endless = async (from) => ({ rows: Array.from({ length: 50_000 }, (_, n) => from + n), hasMore: true })
    await expect(readAllPages(async () => ({ rows: ['a', 'b'], hasMore: true }), same)).rejects.toThrow('never ends')
    await expect(readAllPages(async () => ({ rows: [], hasMore: true }), same)).rejects.toThrow('never ends')
    await expect(readAllPages(endless, same)).rejects.toThrow('more than 500,000 rows')
  })
})
