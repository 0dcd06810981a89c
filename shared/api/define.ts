import type { z } from 'zod'

export interface ApiCommand<Input extends z.ZodType = z.ZodType, Output extends z.ZodType = z.ZodType> {
  input: Input
  output: Output
}

export function command<Input extends z.ZodType, Output extends z.ZodType>(
  input: Input,
  output: Output,
): ApiCommand<Input, Output> {
  return { input, output }
}

/** A command whose output is null needs to return nothing. */
type Returned<Output> = [Output] extends [null] ? void | Promise<void> : Output | Promise<Output>

/** What the main process must implement for a set of commands. */
export type Handlers<Commands extends Record<string, ApiCommand>> = {
  [Name in keyof Commands]: (input: z.output<Commands[Name]['input']>) => Returned<z.output<Commands[Name]['output']>>
}
