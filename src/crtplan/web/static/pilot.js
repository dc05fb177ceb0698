export class Pilot {}
