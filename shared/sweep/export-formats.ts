/** What a sweep can be exported as. Only a recording holds all of it. */
export const EXPORT_FORMATS = ['recording', 'csv', 'hints'] as const
export type ExportFormat = (typeof EXPORT_FORMATS)[number]
