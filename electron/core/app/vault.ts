/** The operating system's secret storage. */
export interface Vault {
  /** False where it would only obfuscate. */
  reallyEncrypts(): Promise<boolean>
  encrypt(text: string): Promise<Buffer>
  decrypt(data: Buffer): Promise<string>
  /** Whether no keychain protects these sealed bytes. A vault with only one key leaves it out. */
  isUnprotected?(data: Buffer): boolean
}
