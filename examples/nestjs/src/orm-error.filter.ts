import {
  type ArgumentsHost,
  BadRequestException,
  Catch,
  ConflictException,
  NotFoundException,
} from "@nestjs/common";
import { BaseExceptionFilter } from "@nestjs/core";
import { EntityNotFoundError, InvalidValueError, QueryFailedError, TypeORMError } from "typeorm";

/** `kind` is the same on every database, where `code` is the driver's own. */
function toHttp(error: TypeORMError): Error {
  if (error instanceof EntityNotFoundError) return new NotFoundException();
  if (error instanceof InvalidValueError) return new BadRequestException(error.message);
  if (error instanceof QueryFailedError && error.kind === "unique")
    return new ConflictException("That name is taken.");
  return error;
}

@Catch(TypeORMError)
export class OrmErrorFilter extends BaseExceptionFilter {
  override catch(error: TypeORMError, host: ArgumentsHost): void {
    super.catch(toHttp(error), host);
  }
}
