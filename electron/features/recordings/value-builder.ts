import { z } from 'zod'
import { formatCount } from '../../../shared/basics/text.ts'
import type { Visitor } from '../../core/files/json-walk.ts'
import { unreadable } from '../../core/files/limits.ts'
import { describeIssue, MAX_LIST_LENGTH, TOO_LONG } from './format.ts'

/** For one record. The entries of a list that the format knows are records of their own. A real one has under 50. */
const MAX_VALUES = 2000
/** The entries after these are checked one by one, so that a list of nonsense is refused before it fills the memory. */
const SHORT_LIST = 100

/** A value that begins in the stream. It has no schema where the format does not know it. */
interface Place {
  name: string
  schema: z.ZodType | undefined
  isArray: boolean
  line: number
}

type Done = (value: unknown) => void

function unwrapped(schema: z.ZodType | undefined): z.ZodType | undefined {
  const isWrapper = schema instanceof z.ZodOptional || schema instanceof z.ZodNullable
  return isWrapper ? unwrapped(schema.unwrap() as z.ZodType) : schema
}

function checked<Value>(value: unknown, schema: z.ZodType<Value>, name: string, line: number): Value {
  const result = schema.safeParse(value)
  if (!result.success) throw unreadable(describeIssue(name, result.error), line)
  return result.data
}

function listBuilder({ name, line }: Place, schema: z.ZodType, done: Done): Visitor {
  const list: unknown[] = []
  function add(value: unknown): void {
    if (list.length >= MAX_LIST_LENGTH) throw unreadable(`${name} is not valid (${TOO_LONG}).`, line)
    list.push(list.length < SHORT_LIST ? value : checked(value, schema, `${name}.${list.length}`, line))
  }
  return {
    scalar: (_key, value) => add(value),
    open: (_key, isArray) => valueBuilder({ name: `${name}.${list.length}`, schema, isArray, line }, add),
    close: () => done(list),
  }
}

function valueBuilder(place: Place, done: Done, budget = { left: MAX_VALUES }): Visitor {
  const { name, isArray, line } = place
  const schema = unwrapped(place.schema)
  if (isArray && schema instanceof z.ZodArray) return listBuilder(place, schema.element as z.ZodType, done)

  const fields = schema instanceof z.ZodObject ? (schema.shape as Record<string, z.ZodType>) : {}
  const entries: [key: string, value: unknown][] = []
  function add(key: string | null, value: unknown): void {
    if (--budget.left < 0)
      throw unreadable(`a record holds over ${formatCount(MAX_VALUES)} values, which is the limit.`, line)
    entries.push([key ?? '', value])
  }
  return {
    scalar: add,
    open(key, isInnerArray) {
      const inner = { name: `${name}.${key ?? ''}`, schema: fields[key ?? ''], isArray: isInnerArray, line }
      return valueBuilder(inner, (value) => add(key, value), budget)
    },
    close: () => done(isArray ? entries.map(([, value]) => value) : Object.fromEntries(entries)),
  }
}

/** Builds one part of a recording out of the stream, and checks it as it ends. */
export function builder<Value>(place: Place & { schema: z.ZodType<Value> }, keep: (value: Value) => void): Visitor {
  return valueBuilder(place, (value) => keep(checked(value, place.schema, place.name, place.line)))
}
