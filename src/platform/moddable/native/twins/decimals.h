#pragma once

#include "twin.h"

double timesPowerOfTen(double value, int exponent);
double tidied(Call *call, double value);
// As String(value). Writes less than NUMBER_TEXT_BYTES, and gives the end.
char *printNumber(Call *call, char *out, double value);
