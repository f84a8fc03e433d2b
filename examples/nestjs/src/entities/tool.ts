import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { Loan } from "./loan";

@Entity()
export class Tool {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ length: 80, unique: true }) name!: string;
  @Column() inStock!: number;
  @OneToMany(() => Loan, (loan) => loan.tool) loans!: Loan[];
}
