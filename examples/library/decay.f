C     A program written for L-BFGS-B, which fits A EXP(-B T) + C to data
C     in a COMMON block. Only the linker flag says that it uses cgcore:
C
C         gfortran decay.f $(cgcore config --legacy-libs)
C
      PROGRAM DECAY
      INTEGER N, M, NDATA
      PARAMETER (N = 3, M = 5, NDATA = 40)
      DOUBLE PRECISION T(NDATA), Y(NDATA)
      COMMON /CURVE/ T, Y
      DOUBLE PRECISION X(N), L(N), U(N), F, G(N), DSAVE(29)
      DOUBLE PRECISION WA(2*M*N + 5*N + 11*M*M + 8*M)
      INTEGER NBD(N), IWA(3*N), ISAVE(44), I
      LOGICAL LSAVE(4)
      CHARACTER*60 TASK, CSAVE
      DATA X /1.0D0, 1.0D0, 1.0D0/, L /N*0.0D0/, U /N*0.0D0/, NBD /N*1/
C
      DO 10 I = 1, NDATA
         T(I) = 0.25D0*(I - 1)
         Y(I) = 5.0D0*EXP(-0.7D0*T(I)) + 0.3D0
   10 CONTINUE
C
      TASK = 'START'
   20 CALL SETULB(N, M, X, L, U, NBD, F, G, 1.0D3, 1.0D-8, WA, IWA,
     &            TASK, 5, CSAVE, LSAVE, ISAVE, DSAVE)
      IF (TASK(1:2) .EQ. 'FG') CALL MISFIT(X, F, G)
      IF (TASK(1:2) .EQ. 'FG' .OR. TASK .EQ. 'NEW_X') GO TO 20
      WRITE (*, '(A, 3F8.4)') ' A, B, C =', X
      IF (TASK(1:4) .NE. 'CONV') STOP 1
      END
C
      SUBROUTINE MISFIT(X, F, G)
      INTEGER NDATA, I
      PARAMETER (NDATA = 40)
      DOUBLE PRECISION T(NDATA), Y(NDATA), X(3), F, G(3), E, R
      COMMON /CURVE/ T, Y
      F = 0
      G(1) = 0
      G(2) = 0
      G(3) = 0
      DO 10 I = 1, NDATA
         E = EXP(-X(2)*T(I))
         R = X(1)*E + X(3) - Y(I)
         F = F + R*R/2
         G(1) = G(1) + R*E
         G(2) = G(2) - R*X(1)*T(I)*E
         G(3) = G(3) + R
   10 CONTINUE
      END
