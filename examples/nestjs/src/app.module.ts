import { Module } from "@nestjs/common";
import { APP_FILTER } from "@nestjs/core";
import { TypeOrmModule } from "@nestjs/typeorm";
import { options } from "./data-source";
import { Loan } from "./entities/loan";
import { Member } from "./entities/member";
import { Tool } from "./entities/tool";
import { LibraryController } from "./library.controller";
import { LibraryService } from "./library.service";
import { OrmErrorFilter } from "./orm-error.filter";

@Module({
  imports: [
    TypeOrmModule.forRoot({ ...options, migrationsRun: true, retryAttempts: 1 }),
    TypeOrmModule.forFeature([Member, Tool, Loan]),
  ],
  controllers: [LibraryController],
  providers: [LibraryService, { provide: APP_FILTER, useClass: OrmErrorFilter }],
})
export class AppModule {}
