import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
import { Loan } from "./loan";

@Entity()
export class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ length: 80, unique: true }) name!: string;
  @OneToMany(() => Loan, (loan) => loan.member) loans!: Loan[];
}
